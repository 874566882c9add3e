#pragma once

#include <utility>

#include "bench/rig.h"

namespace bfdx::bench {

/// Times in microseconds, kept apart by whether a worker stalled while each ran.
struct Samples {
  std::vector<double> all;
  std::vector<double> outside_stalls;

  void add(Duration time, bool stalled) {
    all.push_back(std::chrono::duration<double, std::micro>{time}.count());
    if (!stalled) outside_stalls.push_back(all.back());
  }
};

/// Samples the gaps between the first few sessions' packets, from the arrival times that their peers publish.
/// It adds nothing to the worker's loop. Call look() several times an interval.
class GapProbe {
 public:
  static constexpr Slot kSessions = 8;

  explicit GapProbe(const Rig& rig) : rig_{rig} {}

  void look() {
    const std::uint64_t stalls = rig_.total(&WorkerRecord::stalls);
    const Instant now = std::chrono::steady_clock::now();
    if (std::exchange(stalls_, stalls) != stalls) last_stall_seen_ = now;
    for (Slot session = 0; session < std::min<std::size_t>(kSessions, rig_.load().sessions); ++session) {
      const ReceiveRecord& record = *rig_.fabric().store.view(session).received;
      const Seen seen{record.last_at.get(), record.packets.get()};
      if (seen.at != record.last_at.get() || seen.packets == seen_[session].packets) continue;
      const Seen before = std::exchange(seen_[session], seen);
      // A stall also disturbs the interval after it, while the worker catches up.
      const bool stalled = last_stall_seen_ > before.at - rig_.load().interval;
      if (seen.packets == before.packets + 1) gaps.add(seen.at - before.at, stalled);
    }
  }

  Instant last_stall_seen() const { return last_stall_seen_; }

  Samples gaps;

 private:
  struct Seen {
    Instant at;
    std::uint64_t packets = 0;
  };

  const Rig& rig_;
  std::array<Seen, kSessions> seen_{};
  std::uint64_t stalls_ = 0;
  Instant last_stall_seen_{};
};

}  // namespace bfdx::bench
