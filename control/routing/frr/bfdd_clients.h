#pragma once

#include <list>

#include "control/routing/frr/bfdd_peers.h"
#include "control/routing/frr/vty_client.h"

namespace bfdx::bfdd {

/// bfdd does not show who asked for a peer. So this asks FRR's other daemons which neighbours they watch.
class ClientCensus {
 public:
  ClientCensus(Loop& loop, const FrrOptions& options, Peers& peers);
  ClientCensus(const ClientCensus&) = delete;
  ClientCensus& operator=(const ClientCensus&) = delete;

  /// A peer has come or changed.
  void schedule();

 private:
  /// With an empty VRF if the daemon does not show it.
  using Neighbour = std::pair<IpAddress, std::string>;
  struct Daemon {
    Daemon(Loop& loop, std::string path);
    VtyClient vty;
    std::set<Neighbour> watched;
  };

  void ask();
  void name_clients();

  Loop& loop_;
  Peers& peers_;
  std::list<Daemon> daemons_;
  std::size_t unanswered_ = 0;
  Instant rested_at_{};
  std::unique_ptr<Timer> timer_;
};

}  // namespace bfdx::bfdd
