#pragma once

#include "control/routing/frr/bfdd_peers.h"
#include "control/routing/frr/vty_client.h"

namespace bfdx::bfdd {

/// Asks bfdd's vty socket what its data plane socket does not say of a peer.
class Lookup {
 public:
  /// `guessed`: the config does not name the socket, so its absence is no error.
  Lookup(Loop& loop, std::string path, bool guessed, Peers& peers, Journal& journal);
  ~Lookup();
  Lookup(const Lookup&) = delete;
  Lookup& operator=(const Lookup&) = delete;

 private:
  struct Seamless {
    Lid lid;
    Peers::Facts facts;
    std::string name;
  };

  void ask();
  void answer(const VtyReply& reply);
  /// Only the config tells one S-BFD mode from another.
  void ask_modes(std::vector<Seamless> peers);
  void ask_version();

  Loop& loop_;
  bool guessed_;
  Peers& peers_;
  Journal& journal_;
  VtyClient bfdd_;
  std::uint64_t versioned_connection_ = 0;
  std::set<Lid> asked_;
  std::set<Lid> waiting_;
  std::set<Lid> unanswered_;
  Instant asked_at_{};
  Instant rested_at_{};
  std::unique_ptr<Timer> timer_;
};

}  // namespace bfdx::bfdd
