#include <algorithm>
#include <cmath>
#include <iostream>

#include "bench/measurements.h"

namespace bfdx::bench {

void progress(const std::string& line) { std::cerr << line << "...\n"; }

Value figure(double number) { return {std::round(number * 100) / 100}; }

double percentile(std::vector<double> samples, double share) {
  if (samples.empty()) return 0;
  std::ranges::sort(samples);
  const auto rank = static_cast<std::size_t>(std::ceil(share * static_cast<double>(samples.size())));
  return samples[std::max<std::size_t>(rank, 1) - 1];
}

Value describe_load(const Loopback& loopback, const Load& load) {
  Value table;
  table.set("device", loopback.description());
  table.set("workers", loopback.workers());
  table.set("sessions", load.sessions);
  table.set("interval_us", load.interval.count());
  table.set("multiplier", load.multiplier);
  table.set("family", load.ipv6 ? "ipv6" : "ipv4");
  table.set("echo", load.echo);
  table.set("auth", name_of(load.auth));
  return table;
}

}  // namespace bfdx::bench
