#pragma once

#include "dataplane/engine/pacer.h"
#include "dataplane/engine/spsc_ring.h"
#include "dataplane/protocol/frame.h"
#include "dataplane/status/packet_history.h"
#include "dataplane/status/worker_record.h"

namespace bfdx {

struct CapturedFrame {
  Instant at{};
  std::uint16_t size = 0;  ///< On the wire.
  PortId port = 0;
  Direction direction = Direction::Received;
  DropReason reason = DropReason::None;
  std::array<std::uint8_t, 243> start{};

  Bytes bytes() const { return Bytes{start}.first(std::min<std::size_t>(size, start.size())); }
};

/// Copies one worker's BFD frames for a capture. What it has no room or no time for, it counts.
class Wiretap {
 public:
  struct Filter {
    IpAddress peer;  ///< Empty: every session.
    MacAddress mac;  ///< The peer's. An echo may have nothing else of it.
  };

  explicit Wiretap(const Filter& filter) : filter_{filter} {}

  /// Whether the next add() should be this frame's.
  bool wants(Bytes frame, Instant now);
  void add(Bytes frame, PortId port, Direction direction, DropReason reason, Instant now);

  SpscRing<CapturedFrame> frames{8192};
  Counter skipped;

 private:
  bool may_match(Bytes frame) const;

  const Filter filter_;
  Pacer<4096> turns_;
};

}  // namespace bfdx
