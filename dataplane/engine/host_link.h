#pragma once

#include "dataplane/engine/spsc_ring.h"
#include "dataplane/os/doorbell.h"
#include "dataplane/protocol/routing_traffic.h"

namespace bfdx {

/// The host's frames, with those of routing protocols ahead of the rest. One thread pushes, and one pops.
class HostQueue {
 public:
  HostQueue(std::size_t bytes_each, std::size_t largest_frame)
      : routing_{bytes_each, largest_frame}, bulk_{bytes_each, largest_frame} {}

  bool push(Bytes frame) { return (is_routing_traffic(frame) ? routing_ : bulk_).push(0, frame); }
  /// The ring whose first frame is next. Null if there is none.
  FrameRing* next() { return !routing_.empty() ? &routing_ : !bulk_.empty() ? &bulk_ : nullptr; }

 private:
  FrameRing routing_;
  FrameRing bulk_;
};

/// The frames of one queue of an exclusive port that are not BFD, between its worker and the TAP's thread.
struct HostLink {
  explicit HostLink(std::size_t largest_frame)
      : to_host{1 << 20, largest_frame}, from_host{1 << 17, largest_frame} {}

  /// For the worker. Returns whether there was room.
  bool deliver(Bytes frame) {
    if (!to_host.push(frame)) return false;
    if (reader_asleep.exchange(false, std::memory_order_acq_rel)) doorbell.ring();
    return true;
  }

  HostQueue to_host;
  FrameRing from_host;
  Doorbell doorbell;
  std::atomic<bool> reader_asleep{false};
};

}  // namespace bfdx
