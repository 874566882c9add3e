#pragma once

#include <compare>
#include <cstdint>
#include <vector>

namespace bfdx {

inline constexpr std::uint16_t kEtherTypeVlan = 0x8100;
inline constexpr std::uint16_t kEtherTypeServiceVlan = 0x88a8;
inline constexpr std::uint16_t kEtherTypeMpls = 0x8847;

/// Of a VLAN tag, and of a label.
inline constexpr std::size_t kShimSize = 4;
/// Linux nests no more devices than this.
inline constexpr std::size_t kMostTags = 8;
/// Of labels that end at this host.
inline constexpr std::size_t kMostPopped = 4;

struct VlanTag {
  std::uint16_t id = 0;
  std::uint16_t type = kEtherTypeVlan;

  auto operator<=>(const VlanTag&) const = default;
};

/// What stands between a frame's MAC addresses and its IP header, outermost first. A worker only reads it.
struct Shims {
  std::vector<VlanTag> tags;
  std::vector<std::uint32_t> labels;
  std::uint8_t label_ttl = 255;

  std::size_t size() const { return (tags.size() + labels.size()) * kShimSize; }
  bool operator==(const Shims&) const = default;
};

/// A frame's VLAN ids as one number, which for a single tag is its id. Their types are left out, since DPDK's
/// af_packet driver loses the outermost.
using TagKey = std::uint64_t;
inline constexpr TagKey kHighestSingleTag = 4095;
constexpr TagKey with_inner_tag(TagKey outer, std::uint16_t id) {
  return id == 0 ? outer : outer * 4099 + id;
}

/// RFC 3032 2.1
constexpr bool is_explicit_null(std::uint32_t label) { return label == 0 || label == 2; }

}  // namespace bfdx
