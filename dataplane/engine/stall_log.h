#pragma once

#include <algorithm>
#include <vector>

#include "dataplane/engine/peaks.h"

namespace bfdx {

/// A worker's recent stalls. Verdicts look them up here, so receiving a packet stores nothing for them.
class StallLog {
 public:
  /// Shorter gaps between passes are ordinary work.
  static constexpr Duration kShortest = 50us;

  void record(Instant end, Duration length) {
    stalls_[count_++ % kKept] = {end, length, total_, lossy_total_};
    total_ += length;
    peaks_.record(end, length);
  }

  /// A receive queue may have overflowed during those that ended after `start`.
  void mark_lossy_since(Instant start) {
    if (marked_ == count_) return;
    for (marked_ = std::max(marked_, first_after(start)); marked_ != count_; ++marked_) {
      Stall& stall = stalls_[marked_ % kKept];
      stall.lossy_before = lossy_total_;
      lossy_total_ += stall.length;
    }
  }

  /// Of those that ended after `start`.
  Duration total_since(Instant start) const {
    const std::uint64_t first = first_after(start);
    return first == count_ ? Duration{} : total_ - at(first).total_before;
  }
  Duration lossy_since(Instant start) const {
    const std::uint64_t first = first_after(start);
    return first == count_ ? Duration{} : lossy_total_ - at(first).lossy_before;
  }
  Duration worst_since(Instant start) const { return peaks_.worst_since(start); }

  /// As total_since(), without the part of a stall that lies before `start`.
  Duration time_after(Instant start) const {
    const std::uint64_t first = first_after(start);
    if (first == count_) return {};
    const Stall& stall = at(first);
    return total_ - stall.total_before - stall.length + std::min(stall.length, stall.end - start);
  }

 private:
  /// Even of the shortest stalls, this many outlast the default grace.
  static constexpr std::uint64_t kKept = 8192;

  struct Stall {
    Instant end;
    Duration length;
    Duration total_before;
    Duration lossy_before;
  };

  const Stall& at(std::uint64_t number) const { return stalls_[number % kKept]; }

  std::uint64_t first_after(Instant start) const {
    std::uint64_t low = count_ - std::min(count_, kKept);
    std::uint64_t high = count_;
    // Most questions are about the last few, and a crowd of verdicts asks the same ones.
    for (int looks = 0; looks < 8 && low < high; ++looks, --high) {
      if (at(high - 1).end <= start) return high;
    }
    while (low < high) {
      const std::uint64_t middle = low + (high - low) / 2;
      if (at(middle).end > start) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return low;
  }

  std::vector<Stall> stalls_ = std::vector<Stall>(kKept);
  std::uint64_t count_ = 0;
  std::uint64_t marked_ = 0;
  Duration total_{};
  Duration lossy_total_{};
  Peaks peaks_;
};

}  // namespace bfdx
