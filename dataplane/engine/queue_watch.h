#pragma once

#include <utility>

#include "dataplane/engine/messages.h"

namespace bfdx {

/// What a worker can tell of a receive queue from the sizes of its bursts. Only an empty one shows that the
/// queue is empty: Intel's vector paths cut a burst short at the end of their ring.
class QueueWatch {
 public:
  /// For a poll that was made after `asked_at`.
  void note_empty(Instant asked_at) {
    read_through_ = calm_at_ = asked_at;
    lap_ = run_ = 0;
  }

  /// Returns whether the queue has been so long since calm_at() that it may have overflowed.
  bool note_burst(Instant asked_at, std::size_t count, const QueueBinding& binding) {
    if (lap_ >= binding.depth) {
      read_through_ = lap_began_at_;
      lap_ = 0;
    }
    if (lap_ == 0) lap_began_at_ = asked_at;
    lap_ += count;

    run_ += count;
    if (std::exchange(was_short_, count < kShortBurst) && was_short_) {
      calm_at_ = asked_at;
      run_ = 0;
    }
    // One of several queues can be full alone.
    return 2 * run_ * std::max<std::size_t>(binding.receive_from.size(), 1) >= binding.depth;
  }

  Instant calm_at() const { return calm_at_; }
  /// Every frame that arrived before this has been read, even if a flood never lets the queue empty.
  Instant read_through() const { return read_through_; }

 private:
  /// No driver with a long queue returns fewer than this twice running.
  static constexpr std::size_t kShortBurst = 32;

  Instant read_through_{};
  Instant lap_began_at_{};
  std::uint64_t lap_ = 0;  ///< Frames since then.
  Instant calm_at_{};
  std::uint64_t run_ = 0;  ///< Frames since then.
  bool was_short_ = false;
};

}  // namespace bfdx
