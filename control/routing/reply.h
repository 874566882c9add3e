#pragma once

#include <charconv>
#include <optional>
#include <span>

#include "control/base/value.h"
#include "dataplane/protocol/address.h"

/// For reading what routing daemons answer. What is missing or malformed gives nothing.
namespace bfdx::reply {

template <std::unsigned_integral T = std::uint32_t>
std::optional<T> number(std::string_view text, int base = 10) {
  T value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value, base);
  return error == std::errc{} && end == text.end() ? std::optional{value} : std::nullopt;
}

/// Plain or dotted (RFC 5396).
inline std::optional<std::uint32_t> as_number(std::string_view text) {
  const std::size_t dot = text.find('.');
  if (dot == text.npos) return number(text);
  const auto high = number<std::uint16_t>(text.substr(0, dot));
  const auto low = number<std::uint16_t>(text.substr(dot + 1));
  return high && low ? std::optional{std::uint32_t{*high} << 16U | *low} : std::nullopt;
}

/// Without its zone, if it has one.
inline IpAddress address(std::string_view text) {
  return IpAddress::parse(text.substr(0, text.find('%'))).value_or(IpAddress{});
}

inline IpAddress ipv4(std::string_view text) {
  const IpAddress parsed = address(text);
  return parsed.family() == Family::V4 ? parsed : IpAddress{};
}

using Prefix = std::pair<IpAddress, std::uint8_t>;

inline std::optional<Prefix> prefix(std::string_view text) {
  const std::size_t slash = text.find('/');
  const IpAddress network = address(text.substr(0, slash));
  const auto length = number<std::uint8_t>(text.substr(slash + 1));
  if (network.empty() || !length || *length > 8 * network.bytes().size()) return std::nullopt;
  return Prefix{network, *length};
}

/// The runs between any of `separators`.
inline std::vector<std::string_view> split(std::string_view text, std::string_view separators = " \t") {
  std::vector<std::string_view> parts;
  for (std::size_t start = 0; (start = text.find_first_not_of(separators, start)) != text.npos;) {
    parts.push_back(text.substr(start, text.find_first_of(separators, start) - start));
    start += parts.back().size();
  }
  return parts;
}

/// What follows `opening`, if the text starts with that.
inline std::optional<std::string_view> after(std::string_view text, std::string_view opening) {
  return text.starts_with(opening) ? std::optional{text.substr(opening.size())} : std::nullopt;
}

template <typename T>
using Named = std::pair<std::string_view, T>;

template <typename T, std::size_t Size>
std::optional<T> look_up(const std::array<Named<T>, Size>& table, std::string_view name) {
  for (const auto& [each, value] : table) {
    if (each == name) return value;
  }
  return std::nullopt;
}

/// A place in a JSON tree, which need not exist.
class Node {
 public:
  Node(const Value& value) : value_{&value} {}

  explicit operator bool() const { return value_ != nullptr; }
  Node operator[](std::string_view key) const {
    for (const Value::Member& member : members()) {
      if (member.key == key) return member.value;
    }
    return {};
  }

  std::span<const Value::Member> members() const {
    return view<Value::Table, std::span<const Value::Member>>();
  }
  std::span<const Value> items() const { return view<Value::List, std::span<const Value>>(); }
  std::string_view text() const { return view<std::string, std::string_view>(); }
  bool is_true() const { return view<bool, bool>(); }
  std::optional<std::int64_t> integer() const { return view<std::int64_t, std::optional<std::int64_t>>(); }
  /// After dividing it by `unit`. Counters wrap.
  std::optional<std::uint32_t> number(std::int64_t unit = 1) const {
    const auto value = integer();
    return value >= 0 ? std::optional{static_cast<std::uint32_t>(*value / unit)} : std::nullopt;
  }

  std::optional<std::uint32_t> as_number() const { return integer() ? number() : reply::as_number(text()); }

 private:
  Node() = default;

  template <typename T, typename View>
  View view() const {
    const T* held = value_ == nullptr ? nullptr : std::get_if<T>(&value_->data);
    return held == nullptr ? View{} : View{*held};
  }

  const Value* value_ = nullptr;
};

}  // namespace bfdx::reply
