#include "control/snmp/bgp_pollers.h"

#include <net/if.h>
#include <spdlog/spdlog.h>

#include "control/routing/bgp_history.h"
#include "control/routing/bird/bird_bgp.h"
#include "control/routing/frr/frr_bgp.h"
#include "control/routing/frr/frr_version.h"
#include "control/routing/frr/vty_client.h"

namespace bfdx {
namespace {

constexpr CommandLimits kPathLimits{.timeout = 20s, .max_reply = std::size_t{64} << 20};

/// For peers or paths.
void find_zones(auto& rows) {
  std::map<std::string, std::uint32_t> zones;
  for (auto& row : rows) {
    if (row.interface.empty()) continue;
    const auto [zone, fresh] = zones.try_emplace(row.interface);
    if (fresh) zone->second = if_nametoindex(row.interface.c_str());
    row.zone = zone->second;
  }
}

/// The part of a poll that is the same for every daemon.
class BgpPoller : public PollThread::Subject {
 public:
  BgpPoller(const BgpPollContext& context, mib::BgpDaemon daemon, std::string name, std::string address)
      : context_{context},
        status_{std::move(name), std::move(address), Contact::Connected},
        daemon_{daemon} {}
  ~BgpPoller() override { context_.readings.set({status_.name}); }
  BgpPoller(const BgpPoller&) = delete;
  BgpPoller& operator=(const BgpPoller&) = delete;

  void poll() final {
    const Instant started = now();
    reply::Unreadable unreadable;
    BgpMerger::View view = fetch_peers(unreadable);
    view.asked_at = started;
    find_zones(view.peers);
    std::vector<mib::Notification> news = history_.advance(view.peers, now());
    publish(view, unreadable);
    context_.agent.report(std::move(news));
    if (context_.options.max_paths != 0 && refresh_paths(view.peers)) publish(std::move(view), unreadable);
  }

  void lost(bool dead) final {
    paths_.reset();
    context_.merger.update(daemon_, std::nullopt);
    context_.readings.set({status_.name});
    std::vector<mib::BgpPeer> none;
    if (dead) context_.agent.report(history_.advance(none, now()));
  }

 protected:
  virtual BgpMerger::View fetch_peers(reply::Unreadable& unreadable) = 0;
  virtual std::vector<mib::BgpPath> fetch_paths(reply::Unreadable& unreadable) = 0;
  Instant now() const { return context_.thread.loop().now(); }

  BgpPollContext context_;
  ConsumerStatus status_;

 private:
  void publish(BgpMerger::View view, const reply::Unreadable& unreadable) {
    view.paths = paths_;
    if (context_.merger.update(daemon_, std::move(view))) context_.agent.look_again();
    status_.unreadable = unreadable;
    status_.unreadable.insert(unreadable_in_paths_.begin(), unreadable_in_paths_.end());
    context_.readings.set(status_);
  }

  /// Fetches them when a peer's count of prefixes has moved, once more after that, and otherwise rarely.
  bool refresh_paths(const std::vector<mib::BgpPeer>& peers) {
    std::vector<std::uint32_t> counts;
    BgpMerger::Paths paths;
    std::size_t total = 0;
    for (const mib::BgpPeer& peer : peers) {
      for (const mib::PrefixCounts& each : peer.prefixes) {
        total += counts.emplace_back(each.accepted.value_or(0));
        paths.unseen[peer.vrf] += counts.back();
      }
    }
    const Instant started = now();
    const bool moved = !paths_ || counts != counts_;
    if (!path_pace_.is_due(started, moved || unranked_ ? 0ms : context_.options.path_interval)) return false;
    unranked_ = moved;

    unreadable_in_paths_.clear();
    try {
      if (total <= mib::kLargestPathTable) paths = {fetch_paths(unreadable_in_paths_)};
    } catch (const std::runtime_error& error) {
      spdlog::warn("snmp: no BGP paths: {}", error.what());
      unreadable_in_paths_.emplace("the paths");
    }
    find_zones(paths.fetched);
    paths_ = std::make_shared<BgpMerger::Paths>(std::move(paths));
    counts_ = std::move(counts);
    path_pace_.done(started, now());
    return true;
  }

  mib::BgpDaemon daemon_;
  BgpHistory history_;
  std::shared_ptr<const BgpMerger::Paths> paths_;
  reply::Unreadable unreadable_in_paths_;
  std::vector<std::uint32_t> counts_;
  bool unranked_ = false;  ///< bgpd lists a new path a moment before it has chosen the best.
  PollPace path_pace_;
};

class FrrPoller final : public BgpPoller {
 public:
  FrrPoller(const BgpPollContext& context, const std::string& path)
      : BgpPoller{context, mib::BgpDaemon::Frr, "frr-bgpd", path},
        client_{context.thread.loop(), path},
        path_client_{context.thread.loop(), path, kPathLimits} {}

 private:
  std::string ask(VtyClient& client, std::string_view command) {
    return context_.thread.ask<VtyReply>(client, command).text;
  }

  /// What fails for one VRF costs only that VRF.
  static void for_vrf(const std::string& vrf, reply::Unreadable& unreadable, const auto& fetch) {
    try {
      fetch();
    } catch (const CommandFailure& failure) {
      // It may have gone since it was listed.
      if (vrf.empty() || failure.fault != Fault::Refused) throw;
    } catch (const InputError&) {
      unreadable.insert(vrf.empty() ? "the default VRF" : "VRF " + vrf);
    }
  }

  void read_config(std::vector<std::string> vrfs) {
    const Instant started = now();
    const bool fresh = connection_ != client_.connections();
    if (!fresh && vrfs == listed_ && !config_pace_.is_due(started, context_.options.path_interval)) return;
    if (fresh) status_.version = frr_version(ask(client_, "show version"));
    const std::string config = ask(client_, "show running-config");
    listed_ = std::move(vrfs);
    vrfs_ = parse_frr_views(config);
    vrfs_.insert(vrfs_.end(), listed_.begin(), listed_.end());
    configured_.clear();
    for (const std::string& vrf : vrfs_) configured_[vrf] = parse_frr_bgp_config(config, vrf);
    connection_ = client_.connections();
    config_pace_.done(started, now());
  }

  BgpMerger::View fetch_peers(reply::Unreadable& unreadable) override {
    std::vector<std::string> vrfs;
    for_vrf("names", unreadable,
            [&] { vrfs = parse_frr_vrfs(ask(client_, "show bgp vrfs json"), unreadable); });
    vrfs.emplace_back();
    read_config(std::move(vrfs));
    BgpMerger::View view{configured_};
    for (const std::string& vrf : vrfs_) {
      for_vrf(vrf, unreadable, [&] {
        const std::string neighbors = ask(client_, show_bgp(vrf) + "neighbors json");
        const std::string summary = ask(client_, show_bgp(vrf) + "summary json");
        for (mib::BgpPeer& peer :
             parse_frr_peers(neighbors, summary, now(), view.speakers[vrf], unreadable)) {
          peer.vrf = vrf;
          view.peers.push_back(std::move(peer));
        }
      });
    }
    return view;
  }

  std::vector<mib::BgpPath> fetch_paths(reply::Unreadable& unreadable) override {
    std::vector<mib::BgpPath> paths;
    for (const std::string& vrf : vrfs_) {
      if (!configured_[vrf].as && vrfs_.size() > 1) continue;
      for (const char* table : {"ipv4 unicast json detail", "ipv6 unicast json detail"}) {
        for (mib::BgpPath& path : parse_frr_paths(ask(path_client_, show_bgp(vrf) + table), unreadable)) {
          path.vrf = vrf;
          paths.push_back(std::move(path));
        }
      }
    }
    return paths;
  }

  VtyClient client_;
  VtyClient path_client_;
  std::vector<std::string> listed_;
  std::vector<std::string> vrfs_;  ///< Those, and the views.
  std::map<std::string, mib::BgpSpeaker> configured_;
  std::uint64_t connection_ = 0;
  PollPace config_pace_;
};

class BirdPoller final : public BgpPoller {
 public:
  BirdPoller(const BgpPollContext& context, const std::string& path)
      : BgpPoller{context, mib::BgpDaemon::Bird, "bird", path},
        client_{context.thread.loop(), path},
        path_client_{context.thread.loop(), path, kPathLimits} {}

 private:
  BgpMerger::View fetch_peers(reply::Unreadable& unreadable) override {
    // In this order, the clock is never behind a protocol's last change.
    const auto protocols = context_.thread.ask<BirdReply>(client_, "show protocols all");
    const auto status = context_.thread.ask<BirdReply>(client_, "show status");
    status_.version = status.version();
    last_ = parse_bird_protocols(status, protocols, now(), unreadable);
    return {last_.speakers, last_.peers};
  }

  std::vector<mib::BgpPath> fetch_paths(reply::Unreadable& unreadable) override {
    return parse_bird_paths(
        context_.thread.ask<BirdReply>(path_client_, "show route table all all where source = RTS_BGP"),
        last_, unreadable);
  }

  BirdClient client_;
  BirdClient path_client_;
  BirdBgp last_;
};

}  // namespace

std::unique_ptr<PollThread::Subject> frr_bgp_poller(const BgpPollContext& context,
                                                    const std::string& vty_path) {
  return std::make_unique<FrrPoller>(context, vty_path);
}

std::unique_ptr<PollThread::Subject> bird_bgp_poller(const BgpPollContext& context,
                                                     const std::string& socket) {
  return std::make_unique<BirdPoller>(context, socket);
}

}  // namespace bfdx
