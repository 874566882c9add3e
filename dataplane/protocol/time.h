#pragma once

#include <chrono>
#include <cstdint>

namespace bfdx {

using namespace std::chrono_literals;

using Duration = std::chrono::nanoseconds;
using Instant = std::chrono::time_point<std::chrono::steady_clock, Duration>;

/// An interval as it travels in a control packet.
using Interval = std::chrono::duration<std::uint32_t, std::micro>;

/// Longer than any timer, yet safe to add to an Instant, kNever included.
inline constexpr Duration kForever{std::int64_t{1} << 61};
inline constexpr Instant kNever{kForever};

}  // namespace bfdx
