#pragma once

#include "control/base/alarm.h"
#include "control/host/host.h"
#include "control/registry/registry.h"

namespace bfdx {

/// The kernel never sees our packets, so it would let the sessions' neighbour entries expire, and would not
/// notice a peer that has a new MAC. This goes round the sessions and asks it to look.
class NeighbourKeeper {
 public:
  NeighbourKeeper(asio::io_context& io, const Registry& registry, Host& host);

 private:
  void step();
  void tend(const SessionEntry& session);

  const Registry& registry_;
  Host& host_;
  Alarm alarm_;
  SessionIndex resume_at_ = 0;
  unsigned round_ = 0;
  std::map<OnLink, Host::Ask> asked_this_round_;
  std::map<OnLink, Host::Ask> asked_last_round_;
};

}  // namespace bfdx
