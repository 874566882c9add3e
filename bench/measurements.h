#pragma once

#include "bench/loopback.h"
#include "control/base/value.h"

/// The subcommands. Each returns its figures as a table.
namespace bfdx::bench {

Value measure_throughput(const Loopback& loopback, const Options& options);
Value measure_detection(const Loopback& loopback, const Options& options);
Value measure_mass_failure(const Loopback& loopback, const Options& options);
Value measure_overload(const Loopback& loopback, const Options& options);
Value measure_capacity(const Loopback& loopback, const Options& options);
/// Its "failures" counts the checks that did not pass.
Value run_selftest(const Options& options);

/// To two decimals.
Value figure(double number);
/// The value that `share` of the samples do not exceed, or zero if there are none.
double percentile(std::vector<double> samples, double share);
Value spread_of(const std::vector<double>& samples);
Value describe_load(const Loopback& loopback, const Load& load);

}  // namespace bfdx::bench
