#pragma once

#include <optional>
#include <span>
#include <vector>

#include "dataplane/protocol/time.h"

namespace bfdx {

/// Tells from a port's counters that it has stopped sending. Give it a reading a few times a second, while
/// the port has its link.
class TransmitWatch {
 public:
  struct Queue {
    std::uint64_t taken = 0;
    std::uint64_t refused = 0;
  };

  /// `transmitted` is the device's own count, if there is a new one.
  bool has_hung(Instant now, std::span<const Queue> queues, std::optional<std::uint64_t> transmitted) {
    queues_.resize(queues.size());
    bool hung = false;
    std::uint64_t taken = 0;
    for (std::size_t i = 0; i < queues.size(); ++i) {
      hung |= queues_[i].is_stuck(now, queues[i].refused, queues[i].taken);
      taken += queues[i].taken;
    }
    // A few sessions would take many minutes to fill a ring.
    return (transmitted && device_.is_stuck(now, taken, *transmitted)) || hung;
  }

 private:
  /// Work that is offered again and again, while none is done.
  class Backlog {
   public:
    bool is_stuck(Instant now, std::uint64_t offered, std::uint64_t done) {
      if (done != done_) strikes_ = 0;
      if (done == done_ && offered != offered_ && strikes_++ == 0) since_ = now;
      offered_ = offered;
      done_ = done;
      return strikes_ >= kStrikes && now - since_ >= kPatience;
    }

   private:
    static constexpr int kStrikes = 3;
    /// A peer's pause frames stop a queue too.
    static constexpr Duration kPatience = 3s;

    std::uint64_t offered_ = 0;
    std::uint64_t done_ = UINT64_MAX;
    int strikes_ = 0;
    Instant since_{};
  };

  std::vector<Backlog> queues_;
  Backlog device_;
};

}  // namespace bfdx
