#pragma once

#include <list>

#include "control/snmp/bgp_pollers.h"

namespace bfdx {

/// Keeps the BGP and LDP caches filled, and tells the agent what has changed.
class RoutingPollers {
 public:
  /// All but `daemons` must outlive it.
  RoutingPollers(const mib::AgentOptions& options, const ConsumerOptions& daemons, mib::Caches& caches,
                 mib::Agent& agent, Readings& readings);
  ~RoutingPollers() { merger_->close(); }
  RoutingPollers(const RoutingPollers&) = delete;
  RoutingPollers& operator=(const RoutingPollers&) = delete;

  /// A session that a daemon depends on has changed state.
  void hasten();

 private:
  std::shared_ptr<BgpMerger> merger_;  ///< A SET that is under way may keep it.
  std::list<PollThread> threads_;
};

}  // namespace bfdx
