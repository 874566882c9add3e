#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <string_view>

namespace bfdx {

using IfIndex = std::uint32_t;

/// The name of one of the kernel's devices, or none. It may hold any byte but NUL.
class InterfaceName {
 public:
  static constexpr std::size_t kLongest = 15;

  constexpr InterfaceName() = default;
  /// A longer name is cut short.
  constexpr explicit InterfaceName(std::string_view name) { name.copy(bytes_.data(), kLongest); }

  constexpr std::string_view text() const { return bytes_.data(); }
  constexpr bool empty() const { return bytes_[0] == 0; }

  bool operator==(const InterfaceName&) const = default;
  std::strong_ordering operator<=>(const InterfaceName& other) const {
    if (*this == other) return std::strong_ordering::equal;  // The usual case, which needs no call.
    return __builtin_memcmp(bytes_.data(), other.bytes_.data(), bytes_.size()) <=> 0;
  }

 private:
  std::array<char, kLongest + 1> bytes_{};
};

inline constexpr InterfaceName kDefaultVrf{"default"};

}  // namespace bfdx
