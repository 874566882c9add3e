#pragma once

#include <string_view>

namespace bfdx {

inline constexpr std::string_view kDefaultConfig = "/etc/bfdx/bfdx.toml";
inline constexpr std::string_view kDefaultSocket = "/run/bfdx/bfdx.sock";
inline constexpr std::string_view kDefaultStateDir = "/var/lib/bfdx";

}  // namespace bfdx
