#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace bfdx {

enum class LogLevel : std::uint8_t { Error, Warning, Info, Debug };

inline constexpr auto kLogLevelNames = std::to_array<std::string_view>({"error", "warning", "info", "debug"});
constexpr std::string_view name_of(LogLevel level) { return kLogLevelNames[static_cast<std::size_t>(level)]; }

}  // namespace bfdx
