#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace bfdx {

enum class PollMode : std::uint8_t { Busy, Adaptive };

inline constexpr auto kPollModeNames = std::to_array<std::string_view>({"busy", "adaptive"});
constexpr std::string_view name_of(PollMode mode) { return kPollModeNames[static_cast<std::size_t>(mode)]; }

}  // namespace bfdx
