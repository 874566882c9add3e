#pragma once

#include <array>
#include <compare>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>

#include "dataplane/protocol/bytes.h"

namespace bfdx {

enum class Family : std::uint8_t { None, V4, V6 };

/// An IPv4 or IPv6 address, or none.
class IpAddress {
 public:
  IpAddress() = default;
  /// Any length but 4 or 16 gives no address.
  explicit IpAddress(Bytes bytes) {
    if (bytes.size() == 4) {
      family_ = Family::V4;
      std::memcpy(bytes_.data(), bytes.data(), 4);
    } else if (bytes.size() == 16) {
      family_ = Family::V6;
      std::memcpy(bytes_.data(), bytes.data(), 16);
    }
  }
  static std::optional<IpAddress> parse(std::string_view text);

  Family family() const { return family_; }
  bool empty() const { return family_ == Family::None; }
  Bytes bytes() const { return Bytes{bytes_}.first(family_ == Family::V6 ? 16 : empty() ? 0 : 4); }
  /// Sixteen bytes in either family, zero-filled.
  Bytes padded() const { return bytes_; }

  /// In fe80::/10.
  bool is_link_local() const;
  /// Not the unspecified, a loopback, a multicast or the broadcast address.
  bool is_unicast() const;
  bool in_prefix(const IpAddress& network, unsigned length) const;
  /// With all but the first `length` bits cleared.
  IpAddress masked(unsigned length) const;

  bool operator==(const IpAddress&) const = default;
  /// As its bytes would, with no call to memcmp.
  std::strong_ordering operator<=>(const IpAddress& other) const {
    const auto words = [](const IpAddress& address) {
      return std::tuple{address.family_, load_be<std::uint64_t>(address.bytes_, 0),
                        load_be<std::uint64_t>(address.bytes_, 8)};
    };
    return words(*this) <=> words(other);
  }

 private:
  Family family_ = Family::None;
  std::array<std::uint8_t, 16> bytes_{};
};

struct MacAddress {
  std::array<std::uint8_t, 6> bytes{};

  static MacAddress from(Bytes source) {
    MacAddress address;
    std::memcpy(address.bytes.data(), source.first(6).data(), 6);
    return address;
  }
  static std::optional<MacAddress> parse(std::string_view text);
  bool is_group() const { return (bytes[0] & 1U) != 0; }
  bool empty() const { return *this == MacAddress{}; }
  auto operator<=>(const MacAddress&) const = default;
};

/// The empty string for no address.
std::string to_string(const IpAddress& address);
std::string to_string(const MacAddress& address);

}  // namespace bfdx
