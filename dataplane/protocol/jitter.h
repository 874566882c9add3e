#pragma once

#include <algorithm>
#include <bit>

#include "dataplane/protocol/time.h"

namespace bfdx {

/// Draws the gaps between periodic packets (RFC 5880 6.8.7).
///
/// The RFC's window is 75% to 100% of the interval, or to 90% with a multiplier of one. Gaps are drawn a
/// little inside it, so that they still fall within it on the wire, after the timer's and the driver's delay.
class Jitter {
 public:
  /// Times are multiples of a power of two that grows with the interval, up to this, so packets leave in
  /// bursts.
  static constexpr Duration kCoarsestGrain{1 << 14};

  explicit Jitter(std::uint64_t seed) : state_{seed} {}

  /// The width of the window, in thousandths of the interval.
  static constexpr std::uint8_t spread(Interval interval, std::uint8_t multiplier) {
    const std::int64_t margin = kUsualDelay.count() / std::max<std::int64_t>(interval.count(), 1);
    const std::int64_t ceiling = multiplier == 1 ? 900 - std::max<std::int64_t>(margin, 20)
                                                 : 1000 - std::max<std::int64_t>(margin, 40);
    return static_cast<std::uint8_t>(std::max(ceiling - kFloor, kLeastSpread));
  }

  static constexpr Duration mean_gap(Interval interval) {
    return Duration{interval.count() * (kFloor + spread(interval, 3) / 2)};
  }

  /// When the packet after one at `last` is due.
  Instant after(Instant last, Interval interval, std::uint8_t spread) {
    // A thousandth of a microsecond is a nanosecond.
    const std::int64_t thousandth = interval.count();
    std::int64_t width = thousandth * spread;
    // A lag that no draw can make up for is best met by scattering the crowd.
    if (4 * lag_ < interval) width = std::max(width - lag_.count(), thousandth * kLeastSpread);
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;  // Knuth's MMIX generator
    const Instant earliest = last + Duration{thousandth * kFloor};
    const Instant drawn = earliest + Duration{static_cast<std::int64_t>(state_ >> 48U) * width >> 16};

    const Duration grain = grain_for(interval);
    const Instant aligned{Duration{drawn.time_since_epoch().count() & -grain.count()}};
    return aligned < earliest ? aligned + grain : aligned;
  }

  /// Timers run this late. The longest gaps are drawn shorter by the worst of the last few milliseconds.
  void note_lag(Instant now, Duration lag) {
    lag_ = std::max(std::min(lag, kLongestLag), lag_ - (now - noted_at_) / 128);
    noted_at_ = now;
  }

  /// A grain, zero or a power of two, for intervals of ten such grains or more.
  void align_to(Duration grain) { wide_grain_ = grain; }

 private:
  static constexpr std::int64_t kFloor = 770;
  static constexpr std::int64_t kLeastSpread = 20;
  /// From a timer's deadline to the wire, on a worker with time to spare.
  static constexpr Duration kUsualDelay = 7us;
  static constexpr Duration kLongestLag = 100us;

  Duration grain_for(Interval interval) const {
    if (wide_grain_ != Duration{} && 10 * wide_grain_ <= interval) return wide_grain_;
    const std::uint64_t hundredth = std::uint64_t{10} * interval.count() | 1U;
    return std::min(Duration{std::bit_floor(hundredth)}, kCoarsestGrain);
  }

  std::uint64_t state_;
  Duration wide_grain_{};
  Duration lag_{};
  Instant noted_at_{};
};

}  // namespace bfdx
