#pragma once

#include "control/consumers/frr/bfdd_peers.h"
#include "control/consumers/frr/vty_client.h"

namespace bfdx::bfdd {

/// Makes good, over the vty sockets, what the data plane socket leaves unsaid: the updates and deletions
/// that bfdd drops in a burst, and whether a deletion only means that bgpd is restarting.
class Audit {
 public:
  Audit(const ConsumerContext& context, const FrrOptions& options, Peers& peers, Journal& journal);

  /// Compares `peers` with bfdd's own list, once the burst is over.
  void schedule();
  /// Makes contact with bgpd, if there is one, so that its going is noticed.
  void meet_bgpd();
  /// Removes the peer. Its session lasts for `linger`, or for `restart_time` if bgpd has gone.
  void withdraw(Lid lid);

 private:
  void ask();
  void compare(std::string_view json, Instant asked_at);
  void check_bgpd();

  ConsumerContext context_;
  Peers& peers_;
  Journal& journal_;
  VtyClient bfdd_;
  VtyClient bgpd_;
  std::uint64_t known_bgpd_ = 0;  ///< The connection on which it last answered; zero if it has not.
  std::vector<std::pair<Lid, SessionIndex>> withdrawn_;
  std::unique_ptr<Timer> audit_timer_;
  std::unique_ptr<Timer> bgpd_timer_;
};

}  // namespace bfdx::bfdd
