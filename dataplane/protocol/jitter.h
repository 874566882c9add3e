#pragma once

#include <algorithm>

#include "dataplane/protocol/time.h"

namespace bfdx {

/// Draws the gaps between periodic packets (RFC 5880 6.8.7).
///
/// The RFC's window is 75% to 100% of the interval, or to 90% with a multiplier of one. Gaps are drawn a
/// little inside it, so that they still fall within it on the wire, after the timer's and the driver's delay.
class Jitter {
 public:
  explicit Jitter(std::uint64_t seed) : state_{seed} {}

  /// The width of the window in thousandths, for a timer that may be `resolution` late.
  static std::uint8_t spread(Interval interval, std::uint8_t multiplier, Duration resolution) {
    const std::int64_t ceiling = multiplier == 1 ? 880 : 960;
    const std::int64_t lateness = resolution.count() / std::max<std::int64_t>(interval.count(), 1) + 1;
    return static_cast<std::uint8_t>(std::max<std::int64_t>(ceiling - lateness - kFloor, 0));
  }

  Duration gap(Interval interval, std::uint8_t spread) {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;  // Knuth's MMIX generator
    const std::uint64_t thousandths_q16 = (std::uint64_t{kFloor} << 16U) + (state_ >> 48U) * spread;
    // A thousandth of a microsecond is a nanosecond.
    return Duration{static_cast<Duration::rep>((interval.count() * thousandths_q16) >> 16U)};
  }

  /// When the packet after one at `last` is due.
  Instant after(Instant last, Interval interval, std::uint8_t spread) {
    const Instant drawn = last + gap(interval, spread);
    if (grain_ == Duration{} || 10 * grain_ > interval) [[likely]] {
      return drawn;
    }
    const Instant aligned{Duration{drawn.time_since_epoch().count() & -grain_.count()}};
    return aligned - last < Duration{interval.count() * kFloor} ? aligned + grain_ : aligned;
  }

  /// Makes after() give multiples of `grain`, zero or a power of two, for intervals of ten grains or more.
  void align_to(Duration grain) { grain_ = grain; }

 private:
  static constexpr std::int64_t kFloor = 770;

  std::uint64_t state_;
  Duration grain_{};
};

}  // namespace bfdx
