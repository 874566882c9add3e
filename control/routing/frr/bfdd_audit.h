#pragma once

#include "control/routing/frr/bfdd_peers.h"
#include "control/routing/frr/vty_client.h"

namespace bfdx::bfdd {

/// Makes good, over bfdd's vty socket, the updates and deletions that bfdd drops in a burst.
class Audit {
 public:
  Audit(const ConsumerContext& context, std::string path, Peers& peers, Journal& journal);

  /// Compares `peers` with bfdd's own list, once the burst is over.
  void schedule();

 private:
  void ask();
  void compare(std::string_view json, Instant asked_at);

  ConsumerContext context_;
  Peers& peers_;
  Journal& journal_;
  VtyClient bfdd_;
  std::unique_ptr<Timer> timer_;
};

}  // namespace bfdx::bfdd
