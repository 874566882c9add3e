#pragma once

#include "dataplane/engine/stall_log.h"
#include "dataplane/status/worker_record.h"

namespace bfdx {

/// Turns a worker's readings of the clock into stalls: gaps that neither its work nor its sleep explains.
class StallMeter {
 public:
  explicit StallMeter(WorkerRecord& record) : record_{record} {}

  void start(Instant now) { last_ = now; }
  /// Time that the next gap may take beyond the usual, for work that is known to be slow.
  void allow(Duration time) { allowance_ += time; }

  /// With very fast sessions, a shorter gap already makes packets late: one that their jitter cannot absorb.
  void follow(Duration shortest_interval) {
    threshold_ = std::min(shortest_interval / 3, StallLog::kShortest);
  }
  Duration threshold() const { return threshold_; }

  /// `slept` is a sleep that the worker chose since its last reading.
  void observe(Instant now, Duration slept = {}) {
    const Duration gap = now - last_ - slept;
    if (gap > threshold_ + allowance_) [[unlikely]] {
      log_.record(now, gap);
      record_.stalls.add(1);
      record_.stall_time.add(gap);
      record_.longest_stall.raise_to(gap);
    }
    last_ = now;
    allowance_ = {};
  }

  StallLog& log() { return log_; }

 private:
  Instant last_{};
  Duration threshold_ = StallLog::kShortest;
  Duration allowance_{};
  WorkerRecord& record_;
  StallLog log_;
};

}  // namespace bfdx
