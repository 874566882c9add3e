#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dataplane/protocol/address.h"

namespace bfdx::mib {

using SubId = std::uint32_t;
using OidView = std::span<const SubId>;
/// For keeping. Oid is for building.
using OidList = std::vector<SubId>;

/// An object identifier, or the index part of one, built without the heap.
class Oid {
 public:
  static constexpr std::size_t kMaxLength = 128;  // RFC 2578 3.5

  Oid() {}  // NOLINT(modernize-use-equals-default): that would clear all of ids_.
  Oid(std::initializer_list<SubId> ids) { add(OidView{ids}); }
  explicit Oid(OidView ids) { add(ids); }
  Oid(const Oid& other) { add(other); }
  Oid& operator=(const Oid& other) {
    if (this != &other) clear().add(other);
    return *this;
  }

  operator OidView() const { return {ids_.data(), size_}; }
  OidList list() const { return {ids_.data(), ids_.data() + size_}; }
  Oid& clear() {
    size_ = 0;
    return *this;
  }
  Oid& add(SubId id) {
    ids_.at(size_++) = id;
    return *this;
  }
  Oid& add(OidView ids) {
    for (const SubId id : ids) add(id);
    return *this;
  }

  // Index encodings (RFC 2578 7.7).
  Oid& add_fixed(Bytes bytes) {
    for (const SubId byte : bytes) add(byte);
    return *this;
  }
  Oid& add_sized(Bytes bytes) { return add(static_cast<SubId>(bytes.size())).add_fixed(bytes); }
  /// An InetAddressType, whose numbers Family shares, and an InetAddress.
  Oid& add_inet(const IpAddress& address) {
    return add(static_cast<SubId>(address.family())).add_sized(address.bytes());
  }

 private:
  std::size_t size_ = 0;
  std::array<SubId, kMaxLength> ids_;
};

inline bool precedes(OidView a, OidView b) { return std::ranges::lexicographical_compare(a, b); }
inline bool same(OidView a, OidView b) { return std::ranges::equal(a, b); }
inline bool starts_with(OidView oid, OidView prefix) {
  return oid.size() >= prefix.size() && same(oid.first(prefix.size()), prefix);
}

/// Dotted numbers, with or without a leading dot.
inline std::optional<OidList> parse_oid(std::string_view text) {
  if (text.starts_with('.')) text.remove_prefix(1);
  OidList oid;
  const char* const end = text.data() + text.size();
  for (const char* at = text.data();; ++at) {
    const auto [after, error] = std::from_chars(at, end, oid.emplace_back());
    if (error != std::errc{} || (after != end && *after != '.')) return std::nullopt;
    if (after == end) break;
    at = after;
  }
  // What BER can encode (X.690 8.19.4).
  const bool valid = oid.size() >= 2 && oid.size() <= Oid::kMaxLength && oid[0] <= 2 && oid[1] < 40;
  return valid ? std::optional{oid} : std::nullopt;
}

inline std::string format_oid(OidView oid) {
  std::string text;
  for (const SubId id : oid) {
    if (!text.empty()) text += '.';
    text += std::to_string(id);
  }
  return text;
}

}  // namespace bfdx::mib
