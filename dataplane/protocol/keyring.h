#pragma once

#include <array>
#include <string_view>

#include "dataplane/protocol/bytes.h"

namespace bfdx {

/// The values are those on the wire (RFC 5880 4.1, RFC 9978 5).
enum class AuthType : std::uint8_t { None, Simple, Md5, MeticulousMd5, Sha1, MeticulousSha1, Null };

inline constexpr auto kAuthTypeNames = std::to_array<std::string_view>(
    {"none", "simple", "md5", "meticulous-md5", "sha1", "meticulous-sha1", "null"});

constexpr std::string_view name_of(AuthType type) { return kAuthTypeNames[static_cast<std::size_t>(type)]; }
constexpr bool is_sha1(AuthType type) { return type == AuthType::Sha1 || type == AuthType::MeticulousSha1; }
constexpr bool is_meticulous(AuthType type) {
  return type == AuthType::MeticulousMd5 || type == AuthType::MeticulousSha1;
}

/// Whether a gap in its sequence numbers is a lost packet.
constexpr bool numbers_each_packet(AuthType type) { return is_meticulous(type) || type == AuthType::Null; }

constexpr std::size_t max_key_size(AuthType type) { return is_sha1(type) ? 20 : 16; }
/// For a type with a sequence number.
constexpr std::size_t digest_size(AuthType type) { return type == AuthType::Null ? 0 : max_key_size(type); }

struct Key {
  std::uint8_t id = 0;
  std::uint8_t size = 0;
  std::array<std::uint8_t, 20> secret{};  ///< Zero-filled.

  bool operator==(const Key&) const = default;
};

/// The keys that a session accepts. It sends with the first.
struct Keyring {
  static constexpr std::size_t kMaxKeys = 8;

  AuthType type = AuthType::None;
  std::uint8_t count = 0;
  std::array<Key, kMaxKeys> keys{};

  std::span<const Key> all() const { return std::span{keys}.first(count); }
  const Key& sending() const { return keys[0]; }
  const Key* find(std::uint8_t id) const {
    for (const Key& key : all()) {
      if (key.id == id) return &key;
    }
    return nullptr;
  }
  bool operator==(const Keyring&) const = default;
};

}  // namespace bfdx
