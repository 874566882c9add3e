#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "dataplane/protocol/time.h"

namespace bfdx {

/// A worker's recent stalls. Verdicts look them up here, so receiving a packet stores nothing for them.
class StallLog {
 public:
  /// Shorter gaps between passes are ordinary work.
  static constexpr Duration kShortest = 50us;

  void record(Instant end, Duration length) {
    stalls_[count_++ % kKept] = {end, length, total_};
    total_ += length;
    while (peak_count_ != 0 && peaks_[peak_count_ - 1].length <= length) --peak_count_;
    peak_count_ = std::min(peak_count_ + 1, peaks_.size());
    peaks_[peak_count_ - 1] = {end, length};
  }

  Duration total_since(Instant start) const {
    const std::uint64_t first = first_after(start);
    return first == count_ ? Duration{} : total_ - at(first).total_before;
  }

  Duration worst_since(Instant start) const {
    const auto peaks = std::span{peaks_}.first(peak_count_);
    const auto first = std::ranges::upper_bound(peaks, start, {}, &Stall::end);
    return first == peaks.end() ? Duration{} : first->length;
  }

 private:
  /// Even of the shortest stalls, this many outlast the default grace.
  static constexpr std::uint64_t kKept = 8192;

  struct Stall {
    Instant end;
    Duration length;
    Duration total_before;
  };

  const Stall& at(std::uint64_t number) const { return stalls_[number % kKept]; }

  std::uint64_t first_after(Instant start) const {
    std::uint64_t low = count_ - std::min(count_, kKept);
    std::uint64_t high = count_;
    if (high == 0 || at(high - 1).end <= start) return high;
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
  /// The stalls that are longer than every later one, so that thousands of verdicts need not each scan the
  /// log.
  std::vector<Stall> peaks_ = std::vector<Stall>(kKept);
  std::size_t peak_count_ = 0;
  Duration total_{};
};

}  // namespace bfdx
