#pragma once

#include "dataplane/engine/messages.h"

namespace bfdx {

/// What a worker can tell of a receive queue from the sizes of its bursts.
class QueueWatch {
 public:
  /// No driver returns fewer than this while it holds more.
  static constexpr std::size_t kShortBurst = 32;

  /// For a poll that was made after `asked_at`. Returns whether the queue has been so long since
  /// emptied_at() that it may have overflowed.
  bool note_long_burst(Instant asked_at, std::size_t count, const QueueBinding& binding) {
    if (run_ == 0 || run_ - lap_start_ >= binding.depth) {
      if (run_ != 0) read_through_ = lap_began_at_;
      lap_start_ = run_;
      lap_began_at_ = asked_at;
    }
    run_ += count;
    // One of several queues can be full alone.
    return 2 * run_ * std::max<std::size_t>(binding.receive_from.size(), 1) >= binding.depth;
  }

  void note_short_burst(Instant asked_at) {
    emptied_at_ = asked_at;
    run_ = 0;
  }

  Instant emptied_at() const { return emptied_at_; }
  /// Every frame that arrived before this has been read, even if a flood never lets the queue empty.
  Instant read_through() const { return std::max(emptied_at_, read_through_); }

 private:
  Instant emptied_at_{};
  std::uint64_t run_ = 0;  ///< Frames since then.
  Instant read_through_{};
  Instant lap_began_at_{};
  std::uint64_t lap_start_ = 0;
};

}  // namespace bfdx
