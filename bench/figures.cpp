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

Value spread_of(const std::vector<double>& samples) {
  Value table;
  table.set("count", samples.size());
  for (const auto& [name, share] :
       {std::pair{"min", 0.0}, {"p1", 0.01}, {"median", 0.5}, {"p99", 0.99}, {"max", 1.0}}) {
    table.set(name, figure(percentile(samples, share)));
  }
  return table;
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
  table.set("far_end", load.far_end);
  return table;
}

}  // namespace bfdx::bench
