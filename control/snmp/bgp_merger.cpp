#include "control/snmp/bgp_merger.h"

namespace bfdx {

bool BgpMerger::update(mib::BgpDaemon daemon, std::optional<View> view) {
  const std::lock_guard lock{mutex_};
  std::optional<View>& slot = views_.at(static_cast<std::size_t>(daemon));
  const bool new_paths = (slot ? slot->paths : nullptr) != (view ? view->paths : nullptr);
  slot = std::move(view);
  std::erase_if(amendments_, [&](const Amendment& each) {
    return each.daemon == daemon && (!slot || each.at < slot->asked_at);
  });
  if (new_paths) merge_paths();
  return publish();
}

void BgpMerger::amend(const mib::BgpPeer& peer, const mib::PeerSettings& settings) {
  const std::lock_guard lock{mutex_};
  std::erase_if(amendments_, [&](const Amendment& each) {
    return each.daemon == peer.daemon && each.vrf == peer.vrf && each.name == peer.name;
  });
  amendments_.push_back({peer.daemon, peer.vrf, peer.name, settings, std::chrono::steady_clock::now()});
  publish();
}

void BgpMerger::close() {
  const std::lock_guard lock{mutex_};
  cache_ = nullptr;
}

void BgpMerger::merge_paths() {
  std::map<std::string, std::pair<std::vector<mib::BgpPath>, std::size_t>> by_vrf;
  for (const std::optional<View>& view : views_) {
    if (!view || !view->paths) continue;
    for (const mib::BgpPath& path : view->paths->fetched) by_vrf[path.vrf].first.push_back(path);
    for (const auto& [vrf, count] : view->paths->unseen) by_vrf[vrf].second += count;
  }
  paths_.clear();
  for (auto& [vrf, paths] : by_vrf)
    paths_[vrf] = std::make_shared<mib::BgpPaths>(std::move(paths.first), max_paths_, paths.second);
}

bool BgpMerger::publish() {
  if (cache_ == nullptr) return false;
  std::map<std::string, mib::BgpSpeaker> speakers;
  std::map<std::string, std::vector<mib::BgpPeer>> peers;
  for (const std::optional<View>& view : views_) {
    if (!view) continue;
    for (const auto& [vrf, speaker] : view->speakers) {
      if (speaker.as) speakers.emplace(vrf, speaker);  // Otherwise it runs, but has no BGP configured.
    }
    for (const mib::BgpPeer& peer : view->peers) {
      mib::BgpPeer& row = peers[peer.vrf].emplace_back(peer);
      for (const Amendment& each : amendments_) {
        if (each.daemon == peer.daemon && each.vrf == peer.vrf && each.name == peer.name)
          each.settings.apply_to(row);
      }
    }
  }
  const auto before = cache_->get();
  auto contexts = std::make_shared<mib::BgpContexts>();
  bool has_new_vrf = false;
  for (const auto& [vrf, speaker] : speakers) {
    auto& paths = paths_[vrf];
    if (!paths) paths = std::make_shared<mib::BgpPaths>(std::vector<mib::BgpPath>{}, 0, 0);
    contexts->emplace(vrf, std::make_shared<mib::BgpTables>(speaker, std::move(peers[vrf]), paths));
    has_new_vrf |= !before || !before->contains(vrf);
  }
  cache_->set(std::move(contexts));
  return has_new_vrf;
}

}  // namespace bfdx
