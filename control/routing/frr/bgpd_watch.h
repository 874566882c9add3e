#pragma once

#include "control/routing/frr/bfdd_peers.h"
#include "control/routing/frr/vty_client.h"

namespace bfdx::bfdd {

/// Asks bgpd two things that bfdd's messages do not say.
///
/// Does a deletion only mean that bgpd is restarting? Then the session should wait for it.
///
/// Is a session about to be replaced? bgpd registers a neighbour again when BGP first connects, and bfdd
/// answers that with Down. If bgpd has heard Up by then, it resets the peering that it has just made.
class BgpdWatch {
 public:
  BgpdWatch(const ConsumerContext& context, std::string path, Peers& peers);
  ~BgpdWatch() { peers_.on_first_up = {}; }
  BgpdWatch(const BgpdWatch&) = delete;
  BgpdWatch& operator=(const BgpdWatch&) = delete;

  /// Makes contact with bgpd, if there is one, so that its going is noticed.
  void meet();
  /// Removes the peer. Its session lasts for `linger`, or for `restart_time` if bgpd has gone.
  void withdraw(Lid lid);

 private:
  using Withdrawals = std::vector<std::pair<Lid, SessionIndex>>;

  void ask_soon();
  void ask();
  void settle_withdrawals(const Withdrawals& withdrawn);
  void settle_first_ups(const VtyReply& reply, const std::vector<Lid>& lids);

  ConsumerContext context_;
  Peers& peers_;
  VtyClient bgpd_;
  std::uint64_t known_connection_ = 0;  ///< On which bgpd last answered; zero if it has not.
  Instant asked_at_{};
  Withdrawals withdrawn_;
  std::vector<Lid> first_ups_;
  Deadlines<Lid> held_;
  std::unique_ptr<Timer> timer_;
};

}  // namespace bfdx::bfdd
