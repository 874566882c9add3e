#pragma once

#include <utility>

#include "bench/rig.h"
#include "control/base/value.h"

namespace bfdx::bench {

/// Counts false Downs, and tells which of them no stall of the machine explains. A far end with no grace must
/// give up on a worker that does not run.
class DownAudit {
 public:
  explicit DownAudit(const Rig& rig) : rig_{rig} { look(); }

  /// Call it often: it dates a stall by when it sees it.
  void look() {
    const Instant now = std::chrono::steady_clock::now();
    const Duration total = rig_.total(&WorkerRecord::stall_time);
    const Duration stalled = total - std::exchange(stalled_, total);
    const Duration detection = Duration{rig_.load().interval} * rig_.load().multiplier;
    if (looked_ != Instant{} && stalled >= (detection - rig_.load().interval) / 2)
      stalls_.emplace_back(looked_ - stalled, now + 2 * detection);
    looked_ = now;
  }

  void note_false_down(Instant at) { downs_.push_back(at); }

  void write(Value& table) {
    look();
    const auto unexplained = std::ranges::count_if(downs_, [&](Instant at) {
      return std::ranges::none_of(stalls_,
                                  [&](const auto& stall) { return at >= stall.first && at <= stall.second; });
    });
    table.set("false_downs", downs_.size());
    table.set("false_downs_outside_stalls", unexplained);
    table.set("long_stalls", stalls_.size());
  }

 private:
  const Rig& rig_;
  Instant looked_{};
  Duration stalled_{};
  std::vector<std::pair<Instant, Instant>> stalls_;
  std::vector<Instant> downs_;
};

}  // namespace bfdx::bench
