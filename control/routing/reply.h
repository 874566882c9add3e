#pragma once

#include <charconv>
#include <optional>
#include <set>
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

/// What follows the % of an address.
inline std::string_view zone(std::string_view text) {
  const std::size_t mark = text.find('%');
  return mark == text.npos ? std::string_view{} : text.substr(mark + 1);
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

/// The names of the fields that a daemon gave in a form that cannot be read, or left out against custom.
using Unreadable = std::set<std::string>;

/// Passes `value` on, and notes the field if there is none.
template <typename T>
T expect(T value, std::string_view field, Unreadable& unreadable) {
  bool missing = false;
  if constexpr (requires { value.has_value(); }) {
    missing = !value.has_value();
  } else {
    missing = value.empty();
  }
  if (missing) unreadable.emplace(field);
  return value;
}

/// A place in a JSON tree, which need not exist. Reading it as what it is not gives nothing, and is noted.
class Node {
 public:
  explicit Node(const Value& value, Unreadable* unreadable = nullptr)
      : value_{&value}, unreadable_{unreadable}, key_{"the reply"} {}

  explicit operator bool() const { return value_ != nullptr && value_->data.index() != 0; }
  /// `key` must outlive the result.
  Node operator[](std::string_view key) const {
    if (const auto* table = as<Value::Table>()) {
      for (const Value::Member& member : *table) {
        if (member.key == key) return {&member.value, unreadable_, key};
      }
    }
    return {nullptr, unreadable_, key};
  }
  /// Its absence is noted too.
  Node required() const {
    if (!*this) complain();
    return *this;
  }
  /// For trying what it is.
  Node quiet() const { return {value_, nullptr, key_}; }

  std::vector<std::pair<std::string_view, Node>> members() const {
    std::vector<std::pair<std::string_view, Node>> found;
    if (const auto* table = as<Value::Table>()) {
      for (const auto& [key, value] : *table) found.emplace_back(key, Node{&value, unreadable_, key_});
    }
    return found;
  }
  std::vector<Node> items() const {
    std::vector<Node> found;
    if (const auto* list = as<Value::List>()) {
      for (const Value& value : *list) found.push_back({&value, unreadable_, key_});
    }
    return found;
  }
  std::string_view text() const {
    const auto* held = as<std::string>();
    return held == nullptr ? std::string_view{} : *held;
  }
  std::optional<bool> flag() const {
    const auto* held = as<bool>();
    return held == nullptr ? std::nullopt : std::optional{*held};
  }
  bool is_true() const { return flag().value_or(false); }
  /// After dividing it by `unit`. Counters wrap, and a negative number means none.
  std::optional<std::uint32_t> number(std::int64_t unit = 1) const {
    const auto* held = as<std::int64_t>();
    if (held == nullptr || *held < 0) return std::nullopt;
    return static_cast<std::uint32_t>(*held / unit);
  }
  /// What `parse` makes of its text, which is an optional or an address.
  template <typename Parse>
  auto parsed(Parse parse) const {
    if (!*this || unreadable_ == nullptr) return parse(text());
    return expect(parse(text()), key_, *unreadable_);
  }
  std::optional<std::uint32_t> as_number() const {
    return quiet().number() ? number() : parsed(reply::as_number);
  }
  void complain() const {
    if (unreadable_ != nullptr) unreadable_->emplace(key_);
  }

 private:
  Node(const Value* value, Unreadable* unreadable, std::string_view key)
      : value_{value}, unreadable_{unreadable}, key_{key} {}

  template <typename T>
  const T* as() const {
    if (!*this) return nullptr;
    const T* held = std::get_if<T>(&value_->data);
    if (held == nullptr) complain();
    return held;
  }

  const Value* value_;
  Unreadable* unreadable_;
  std::string_view key_;
};

}  // namespace bfdx::reply
