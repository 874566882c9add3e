#pragma once

#include "bench/rig.h"

namespace bfdx::bench {

/// The least that any BFD loop must do, on the same queues, buffers and wheel: copy a template to send, and
/// compare to receive. It parses nothing, verifies no checksum, detects nothing and has no state machine.
class Floor {
 public:
  /// Starts one loop on each worker's lcore, with an equal share of the sessions.
  Floor(const Loopback& loopback, const Load& load);
  ~Floor();
  Floor(const Floor&) = delete;
  Floor& operator=(const Floor&) = delete;

  Tally tally() const;

 private:
  class Loop;
  std::vector<std::unique_ptr<Loop>> loops_;
};

}  // namespace bfdx::bench
