#pragma once

#include <algorithm>
#include <deque>

#include "dataplane/protocol/time.h"

namespace bfdx {

/// When a port lost frames, from samples of its running count.
class PortLosses {
 public:
  void sample(Instant now, std::uint64_t losses) {
    if (losses != latest_.losses) rises_.push_back({now, latest_.losses});
    if (rises_.size() > kMostRises) rises_.pop_front();
    latest_ = {now, losses};
  }
  Instant sampled_at() const { return latest_.at; }

  /// From the last sample before `start` to the latest.
  std::uint64_t since(Instant start) const {
    const auto first = std::ranges::upper_bound(rises_, start, {}, &Sample::at);
    return first == rises_.end() ? 0 : latest_.losses - first->losses;
  }

 private:
  static constexpr std::size_t kMostRises = 1024;

  struct Sample {
    Instant at;
    std::uint64_t losses;
  };

  Sample latest_{};
  std::deque<Sample> rises_;  ///< When the count was seen to have risen, and what it was before.
};

}  // namespace bfdx
