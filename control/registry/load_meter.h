#pragma once

#include <deque>

#include "control/model/work_costs.h"

namespace bfdx {

/// Measures one worker's load and costs from its counters. Its time in the kernel counts, and so does time
/// that other programs take from it while it has work. One long stall does not, since medians are used.
class LoadMeter {
 public:
  /// A worker's totals.
  struct Reading {
    Instant at;
    Duration busy{};
    Traffic frames{};
    std::uint64_t shed = 0;
    std::uint64_t changes = 0;

    static Reading of(const WorkerRecord& record, Instant now);
  };

  /// Costs are learnt only from a share of the worker above `least`: a lone packet costs far more.
  void read(const Reading& reading, double least);
  void assume_for_port(PortId port, bool kernel_backed);

  double load() const { return load_; }
  /// Whether its load is partly a flood's.
  bool flooded() const;
  const WorkCosts& costs() const { return costs_; }
  /// What to divide costs() by for a best guess.
  double caution() const { return measured_ ? 1 : WorkCosts::kCaution; }

 private:
  static constexpr std::size_t kWindows = 5;

  struct Window {
    Traffic rates;
    double load;
    double changing;  ///< The share that changes to sessions probably took.
    bool flooded;
  };

  void learn(double least);

  Reading last_;
  std::deque<Window> windows_;
  double load_ = 0;
  WorkCosts costs_{WorkCosts::kCaution};
  std::array<bool, kMaxPorts> kernel_backed_{};
  bool measured_ = false;
};

}  // namespace bfdx
