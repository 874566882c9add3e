#include "control/snmp/bgp_pollers.h"

#include <spdlog/spdlog.h>

#include "control/routing/bgp_history.h"
#include "control/routing/bird/bird_bgp.h"
#include "control/routing/frr/frr_bgp.h"
#include "control/routing/frr/vty_client.h"

namespace bfdx {
namespace {

constexpr CommandLimits kPathLimits{.timeout = 20s, .max_reply = std::size_t{64} << 20};

/// The part of a poll that is the same for every daemon.
class BgpPoller : public PollThread::Subject {
 public:
  BgpPoller(const BgpPollContext& context, BgpMerger::Daemon daemon) : context_{context}, daemon_{daemon} {}

  void poll() final {
    BgpMerger::View view = fetch_peers();
    std::vector<mib::Notification> news = history_.advance(view.peers, now());
    view.paths = paths_;
    context_.merger.update(daemon_, view);
    context_.agent.report(std::move(news));
    if (context_.options.max_paths == 0 || !refresh_paths(view.peers)) return;
    view.paths = paths_;
    context_.merger.update(daemon_, std::move(view));
  }

  void lost(bool dead) final {
    paths_.reset();
    context_.merger.update(daemon_, std::nullopt);
    std::vector<mib::BgpPeer> none;
    if (dead) context_.agent.report(history_.advance(none, now()));
  }

 protected:
  virtual BgpMerger::View fetch_peers() = 0;
  virtual std::vector<mib::BgpPath> fetch_paths() = 0;
  Instant now() const { return context_.thread.loop().now(); }

  BgpPollContext context_;

 private:
  /// Fetches them when a peer's count of prefixes has moved, once more after that, and otherwise rarely.
  bool refresh_paths(const std::vector<mib::BgpPeer>& peers) {
    std::vector<std::uint32_t> counts;
    std::size_t total = 0;
    for (const mib::BgpPeer& peer : peers) {
      for (const mib::PrefixCounts& each : peer.prefixes)
        total += counts.emplace_back(each.accepted.value_or(0));
    }
    const Instant started = now();
    const bool moved = !paths_ || counts != counts_;
    if (!path_pace_.is_due(started, moved || unranked_ ? 0ms : context_.options.path_interval)) return false;
    unranked_ = moved;

    BgpMerger::Paths paths{.unseen = total};
    try {
      if (total <= mib::kLargestPathTable) paths = {fetch_paths()};
    } catch (const std::runtime_error& error) {
      spdlog::warn("snmp: no BGP paths: {}", error.what());
    }
    paths_ = std::make_shared<BgpMerger::Paths>(std::move(paths));
    counts_ = std::move(counts);
    path_pace_.done(started, now());
    return true;
  }

  BgpMerger::Daemon daemon_;
  BgpHistory history_;
  std::shared_ptr<const BgpMerger::Paths> paths_;
  std::vector<std::uint32_t> counts_;
  bool unranked_ = false;  ///< bgpd lists a new path a moment before it has chosen the best.
  PollPace path_pace_;
};

class FrrPoller final : public BgpPoller {
 public:
  FrrPoller(const BgpPollContext& context, const std::string& path)
      : BgpPoller{context, BgpMerger::Daemon::Frr},
        client_{context.thread.loop(), path},
        path_client_{context.thread.loop(), path, kPathLimits} {}

 private:
  std::string ask(VtyClient& client, std::string_view command) {
    return context_.thread.ask<VtyReply>(client, command).text;
  }

  BgpMerger::View fetch_peers() override {
    const std::string neighbors = ask(client_, "show bgp neighbors json");
    const std::string summary = ask(client_, "show bgp summary json");
    if (const Instant started = now(); connection_ != client_.connections() ||
                                       config_pace_.is_due(started, context_.options.path_interval)) {
      configured_ = parse_frr_bgp_config(ask(client_, "show running-config"));
      connection_ = client_.connections();
      config_pace_.done(started, now());
    }
    BgpMerger::View view{configured_};
    view.peers = parse_frr_peers(neighbors, summary, now(), view.speaker);
    return view;
  }

  std::vector<mib::BgpPath> fetch_paths() override {
    std::vector<mib::BgpPath> paths;
    parse_frr_paths(ask(path_client_, "show bgp ipv4 unicast json detail"), paths);
    parse_frr_paths(ask(path_client_, "show bgp ipv6 unicast json detail"), paths);
    return paths;
  }

  VtyClient client_;
  VtyClient path_client_;
  mib::BgpSpeaker configured_;
  std::uint64_t connection_ = 0;
  PollPace config_pace_;
};

class BirdPoller final : public BgpPoller {
 public:
  BirdPoller(const BgpPollContext& context, const std::string& path)
      : BgpPoller{context, BgpMerger::Daemon::Bird},
        client_{context.thread.loop(), path},
        path_client_{context.thread.loop(), path, kPathLimits} {}

 private:
  BgpMerger::View fetch_peers() override {
    // In this order, the clock is never behind a protocol's last change.
    const auto protocols = context_.thread.ask<BirdReply>(client_, "show protocols all");
    const auto status = context_.thread.ask<BirdReply>(client_, "show status");
    last_ = parse_bird_protocols(status, protocols, now());
    return {last_.speaker, last_.peers};
  }

  std::vector<mib::BgpPath> fetch_paths() override {
    return parse_bird_paths(
        context_.thread.ask<BirdReply>(path_client_, "show route table all all where source = RTS_BGP"),
        last_);
  }

  BirdClient client_;
  BirdClient path_client_;
  BirdBgp last_;
};

}  // namespace

void BgpMerger::update(Daemon daemon, std::optional<View> view) {
  const std::lock_guard lock{mutex_};
  std::optional<View>& slot = views_.at(static_cast<std::size_t>(daemon));
  const bool new_paths = !paths_ || (slot ? slot->paths : nullptr) != (view ? view->paths : nullptr);
  slot = std::move(view);

  std::optional<mib::BgpSpeaker> speaker;
  std::vector<mib::BgpPeer> peers;
  Paths paths;
  for (const std::optional<View>& each : views_) {
    if (!each || !each->speaker.as) continue;  // It runs, but has no BGP configured.
    if (!speaker) speaker = each->speaker;
    peers.insert(peers.end(), each->peers.begin(), each->peers.end());
    if (!new_paths || !each->paths) continue;
    paths.fetched.insert(paths.fetched.end(), each->paths->fetched.begin(), each->paths->fetched.end());
    paths.unseen += each->paths->unseen;
  }
  if (new_paths) paths_ = std::make_shared<mib::BgpPaths>(std::move(paths.fetched), max_paths_, paths.unseen);
  cache_.set(speaker ? std::make_shared<mib::BgpTables>(*speaker, std::move(peers), paths_) : nullptr);
}

std::unique_ptr<PollThread::Subject> frr_bgp_poller(const BgpPollContext& context,
                                                    const std::string& vty_path) {
  return std::make_unique<FrrPoller>(context, vty_path);
}

std::unique_ptr<PollThread::Subject> bird_bgp_poller(const BgpPollContext& context,
                                                     const std::string& socket) {
  return std::make_unique<BirdPoller>(context, socket);
}

}  // namespace bfdx
