#pragma once

#include <string>

#include "control/model/appetite.h"

namespace bfdx {

/// The time that each kind of work takes on one worker.
class WorkCosts {
 public:
  /// Until a cost has been measured, a budget takes it to be this many times the usual one.
  static constexpr double kCaution = 3;

  /// `factor` times the usual costs, with no port backed by the kernel.
  explicit WorkCosts(double factor = 1);
  void assume_for_port(PortId port, bool kernel_backed);

  /// In seconds. For a rate, that is a share of the worker.
  double of(const Traffic& traffic) const;
  double of(const Appetite& appetite) const;
  double of_exchange(PortId port) const {
    return seconds_[work::sending(port)] + seconds_[work::receiving(port)];
  }

  /// Moves the costs a share `gain` of the way to where `traffic` would take `seconds`. Each kind moves as
  /// much as it weighed, so that different mixes tell the kinds apart.
  void learn(const Traffic& traffic, double seconds, double gain);
  void raise_to(const WorkCosts& other);

 private:
  double factor_;
  Traffic seconds_{};
};

/// What would make sessions fit that ask for `wanted` workers' time. Empty if they do fit.
std::string advise_on_load(double wanted, std::size_t workers, unsigned max_load);

/// What a worker takes for a command or a step of a handshake, besides its frames.
inline constexpr double kChangeSeconds = 1e-6;

/// Of a worker's budget, what sessions at their own timers may fill. The rest is for slowed ones.
inline constexpr double kFastShare = 0.95;

}  // namespace bfdx
