#include "dataplane/protocol/address.h"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>

namespace bfdx {

std::optional<IpAddress> IpAddress::parse(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) return std::nullopt;
  const std::string terminated{text};
  std::array<std::uint8_t, 16> bytes{};
  if (inet_pton(AF_INET, terminated.c_str(), bytes.data()) == 1) return IpAddress{Bytes{bytes}.first(4)};
  if (inet_pton(AF_INET6, terminated.c_str(), bytes.data()) == 1) return IpAddress{bytes};
  return std::nullopt;
}

bool IpAddress::is_link_local() const {
  return family_ == Family::V6 && bytes_[0] == 0xfe && (bytes_[1] & 0xc0U) == 0x80;
}

bool IpAddress::is_unicast() const {
  if (family_ == Family::V4) {
    const auto value = load_be<std::uint32_t>(bytes_, 0);
    return value != 0 && value != 0xffffffff && bytes_[0] != 127 && (bytes_[0] & 0xf0U) != 0xe0;
  }
  const bool unspecified_or_loopback =
      load_raw<std::uint64_t>(bytes_, 0) == 0 && load_be<std::uint64_t>(bytes_, 8) <= 1;
  return !unspecified_or_loopback && bytes_[0] != 0xff;
}

IpAddress IpAddress::masked(unsigned length) const {
  IpAddress network = *this;
  for (std::uint8_t& byte : network.bytes_) {
    const unsigned kept = std::min(length, 8U);
    byte &= static_cast<std::uint8_t>(0xff00U >> kept);
    length -= kept;
  }
  return network;
}

bool IpAddress::in_prefix(const IpAddress& network, unsigned length) const {
  if (family_ != network.family_ || length > bytes().size() * 8) return false;
  const unsigned whole = length / 8;
  if (!std::equal(bytes_.begin(), bytes_.begin() + whole, network.bytes_.begin())) return false;
  return length % 8 == 0 || (bytes_[whole] ^ network.bytes_[whole]) >> (8 - length % 8) == 0;
}

std::optional<MacAddress> MacAddress::parse(std::string_view text) {
  if (text.size() != 17) return std::nullopt;
  MacAddress address;
  for (std::size_t i = 0; i < address.bytes.size(); ++i) {
    const char* digits = text.data() + i * 3;
    if (std::from_chars(digits, digits + 2, address.bytes[i], 16).ptr != digits + 2) return std::nullopt;
    if (i < 5 && digits[2] != ':' && digits[2] != '-') return std::nullopt;
  }
  return address;
}

std::string to_string(const IpAddress& address) {
  if (address.empty()) return {};
  std::array<char, INET6_ADDRSTRLEN> text{};
  const int family = address.family() == Family::V4 ? AF_INET : AF_INET6;
  inet_ntop(family, address.bytes().data(), text.data(), text.size());
  return text.data();
}

std::string to_string(const MacAddress& address) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string text;
  for (const std::uint8_t byte : address.bytes) {
    if (!text.empty()) text += ':';
    text += kDigits[byte >> 4U];
    text += kDigits[byte & 0xfU];
  }
  return text;
}

}  // namespace bfdx
