#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "dataplane/protocol/time.h"

namespace bfdx {

/// The longest delay since any moment. It keeps only those that are longer than every later one, so
/// thousands of verdicts need not each scan a log.
class Peaks {
 public:
  void record(Instant end, Duration length) {
    while (count_ != 0 && peaks_[count_ - 1].length <= length) --count_;
    if (count_ == peaks_.size()) length = peaks_[--count_].length;
    peaks_[count_++] = {end, length};
  }

  Duration worst_since(Instant start) const {
    const auto peaks = std::span{peaks_}.first(count_);
    const auto first = std::ranges::upper_bound(peaks, start, {}, &Peak::end);
    return first == peaks.end() ? Duration{} : first->length;
  }

 private:
  struct Peak {
    Instant end;
    Duration length;
  };

  std::vector<Peak> peaks_ = std::vector<Peak>(4096);
  std::size_t count_ = 0;
};

}  // namespace bfdx
