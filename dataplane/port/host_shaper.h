#pragma once

#include "dataplane/engine/host_link.h"
#include "dataplane/protocol/time.h"

namespace bfdx {

/// Holds the host's frames to a rate, so that they cannot fill the transmit queue ahead of BFD.
class HostShaper {
 public:
  explicit HostShaper(std::size_t largest_frame) : waiting_{1 << 18, largest_frame} {}

  /// Returns whether there was room.
  bool offer(Bytes frame) { return waiting_.push(frame); }
  bool has_frames() { return waiting_.next() != nullptr; }

  /// Moves on the frames whose turn has come. Returns when to call again, or kNever if none is left.
  Instant release(FrameRing& out, unsigned mbps, Instant now) {
    paid_until_ = std::max(paid_until_, now - kCredit);
    while (FrameRing* ring = waiting_.next()) {
      if (paid_until_ > now) return paid_until_;
      const Bytes frame = ring->front().frame;
      if (!out.push(0, frame)) return now + kWorkersTurn;
      paid_until_ += Duration{8000 * std::max(frame.size(), kLeastFrameCost) / mbps};
      ring->pop();
    }
    return kNever;
  }

 private:
  /// For a thread that wakes late.
  static constexpr Duration kCredit = 500us;
  static constexpr Duration kWorkersTurn = 50us;
  /// Small frames cost the worker as much as large ones.
  static constexpr std::size_t kLeastFrameCost = 500;

  HostQueue waiting_;
  Instant paid_until_{};
};

}  // namespace bfdx
