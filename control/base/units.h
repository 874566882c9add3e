#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "dataplane/protocol/time.h"

namespace bfdx {

/// A number and a unit: "500us", "500 µs", "0.5MS", "2s". Nothing unless it is whole microseconds.
std::optional<Duration> parse_duration(std::string_view text);

/// Exact to the microsecond, in the largest unit that fits: "500us", "3.3ms", "1s".
std::string format_duration(Duration duration);

/// Three significant digits, for people: "1.52ms", "12.3s", "4m05s", "3d02h".
std::string format_roughly(Duration duration);

}  // namespace bfdx
