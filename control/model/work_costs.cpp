#include "control/model/work_costs.h"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

namespace bfdx {

// The usual costs are those of docs/performance.md.
WorkCosts::WorkCosts(double factor) : factor_{factor} {
  for (PortId port = 0; port < kMaxPorts; ++port) assume_for_port(port, false);
  seconds_[work::kSigning] = factor * 20e-9;
  seconds_[work::kHashing] = factor * 70e-9;
  seconds_[work::kEchoing] = factor * 20e-9;
  seconds_[work::kPadding] = factor * 200e-9;
}

void WorkCosts::assume_for_port(PortId port, bool kernel_backed) {
  seconds_[work::sending(port)] = factor_ * (kernel_backed ? 1800e-9 : 15e-9);
  seconds_[work::receiving(port)] = factor_ * (kernel_backed ? 200e-9 : 15e-9);
}

double WorkCosts::of(const Traffic& traffic) const {
  return std::transform_reduce(traffic.begin(), traffic.end(), seconds_.begin(), 0.0);
}

double WorkCosts::of(const Appetite& appetite) const {
  double share = 0;
  appetite.each_rate([&](std::size_t kind, double rate) { share += rate * seconds_[kind]; });
  return share;
}

void WorkCosts::learn(const Traffic& traffic, double seconds, double gain) {
  const double expected = of(traffic);
  if (expected <= 0 || seconds <= 0) return;
  Traffic weights;
  for (std::size_t kind = 0; kind < work::kKinds; ++kind)
    weights[kind] = traffic[kind] * seconds_[kind] / expected;
  const double heaviest = *std::ranges::max_element(weights);
  const double ratio = std::pow(seconds / expected, gain);
  for (std::size_t kind = 0; kind < work::kKinds; ++kind)
    seconds_[kind] *= std::pow(ratio, weights[kind] / heaviest);
  // What is left of the error is shared evenly.
  const double rest = expected * ratio / of(traffic);
  for (std::size_t kind = 0; kind < work::kKinds; ++kind) {
    if (weights[kind] > 0.01) seconds_[kind] *= rest;
  }
}

void WorkCosts::raise_to(const WorkCosts& other) {
  for (std::size_t kind = 0; kind < work::kKinds; ++kind)
    seconds_[kind] = std::max(seconds_[kind], other.seconds_[kind]);
}

std::string advise_on_load(double wanted, std::size_t workers, unsigned max_load) {
  const double each = kFastShare * max_load / 100;
  const double room = each * static_cast<double>(workers);
  if (max_load == 0 || wanted <= room) return {};
  return fmt::format(
      "the sessions ask for about {:.0f}% of a worker, and {} worker(s) with max_load = {} have room for "
      "{:.0f}%; all "
      "would fit on {:.0f} workers, or with intervals {:.1f} times as long",
      100 * wanted, workers, max_load, 100 * room, std::ceil(wanted / each),
      std::ceil(10 * wanted / room) / 10);
}

}  // namespace bfdx
