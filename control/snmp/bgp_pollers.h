#pragma once

#include "control/snmp/poll_thread.h"
#include "mibexport/agent/agent.h"
#include "mibexport/bgp/tables.h"

namespace bfdx {

/// Joins what the BGP daemons show into one set of tables. Where they overlap, FRR wins.
class BgpMerger {
 public:
  enum class Daemon : std::uint8_t { Frr, Bird };

  struct Paths {
    std::vector<mib::BgpPath> fetched;
    std::size_t unseen = 0;
  };

  struct View {
    mib::BgpSpeaker speaker;
    std::vector<mib::BgpPeer> peers;
    std::shared_ptr<const Paths> paths;  ///< May be null. The same pointer means the same paths.
  };

  BgpMerger(std::size_t max_paths, mib::Latest<mib::BgpTables>& cache)
      : max_paths_{max_paths}, cache_{cache} {}

  /// From any thread. Nothing: the daemon's rows disappear.
  void update(Daemon daemon, std::optional<View> view);

 private:
  std::size_t max_paths_;
  mib::Latest<mib::BgpTables>& cache_;
  std::mutex mutex_;
  std::array<std::optional<View>, 2> views_;
  std::shared_ptr<const mib::BgpPaths> paths_;
};

/// All must outlive the poller.
struct BgpPollContext {
  const mib::AgentOptions& options;
  PollThread& thread;
  BgpMerger& merger;
  mib::Agent& agent;
};

std::unique_ptr<PollThread::Subject> frr_bgp_poller(const BgpPollContext& context,
                                                    const std::string& vty_path);
std::unique_ptr<PollThread::Subject> bird_bgp_poller(const BgpPollContext& context,
                                                     const std::string& socket);

}  // namespace bfdx
