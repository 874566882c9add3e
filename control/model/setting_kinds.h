#pragma once

#include "control/base/section.h"
#include "dataplane/protocol/keyring.h"

namespace bfdx {

enum class Secrets : std::uint8_t { Omit, Include };

/// How a key's value is spelt on a command line.
enum class Spelling : std::uint8_t { Text, Number, Flag, List, Auth };

/// Whether BIRD reads `name`, in quotes, as one protocol: no wildcard, quote or line end.
bool is_bird_name(std::string_view name);

/// The kinds of value that settings have. Each reads and checks one, and writes it back.
namespace kind {

template <typename T, Spelling Spelt>
struct Kind {
  using Type = T;
  static constexpr Spelling kSpelling = Spelt;
};

struct Timer : Kind<Interval, Spelling::Text> {
  static std::optional<Type> read(Section& section, std::string_view key);
  static Value write(Type interval, Secrets secrets);
};

struct TimerOrOff : Timer {
  static std::optional<Type> read(Section& section, std::string_view key);
};

template <typename T, std::int64_t Min, std::int64_t Max>
struct Number : Kind<T, Spelling::Number> {
  static std::optional<T> read(Section& section, std::string_view key) {
    const auto number = section.number(key, Min, Max);
    return number ? std::optional{static_cast<T>(*number)} : std::nullopt;
  }
  static Value write(T number, Secrets /*secrets*/) { return {std::int64_t{number}}; }
};

template <int Min, int Max>
using Byte = Number<std::uint8_t, Min, Max>;
using Discriminator = Number<std::uint32_t, 1, UINT32_MAX>;
/// What an MTU of 9,700 leaves. 24 pads nothing.
using PayloadSize = Number<std::uint16_t, 24, 9672>;

struct Flag : Kind<bool, Spelling::Flag> {
  static std::optional<Type> read(Section& section, std::string_view key) { return section.flag(key); }
  static Value write(Type flag, Secrets /*secrets*/) { return {flag}; }
};

struct Mac : Kind<MacAddress, Spelling::Text> {
  static std::optional<Type> read(Section& section, std::string_view key);
  static Value write(const Type& mac, Secrets /*secrets*/) { return {to_string(mac)}; }
};

struct Address : Kind<IpAddress, Spelling::Text> {
  static std::optional<Type> read(Section& section, std::string_view key) {
    return section.unicast_address(key);
  }
  static Value write(const Type& address, Secrets /*secrets*/) { return {to_string(address)}; }
};

struct Auth : Kind<Keyring, Spelling::Auth> {
  static std::optional<Type> read(Section& section, std::string_view key);
  static Value write(const Type& keys, Secrets secrets);
};

struct Description : Kind<std::string, Spelling::Text> {
  static std::optional<Type> read(Section& section, std::string_view key);
  static Value write(const Type& text, Secrets /*secrets*/) { return {text}; }
};

struct BirdNames : Kind<std::vector<std::string>, Spelling::List> {
  static std::optional<Type> read(Section& section, std::string_view key);
  static Value write(const Type& names, Secrets secrets);
};

}  // namespace kind
}  // namespace bfdx
