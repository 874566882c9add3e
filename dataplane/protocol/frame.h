#pragma once

#include "dataplane/protocol/address.h"
#include "dataplane/protocol/drop_reason.h"
#include "dataplane/protocol/session_type.h"
#include "dataplane/protocol/shims.h"

namespace bfdx {

inline constexpr std::uint8_t kMaxTtl = 255;

inline constexpr MacAddress kMicroMac{{0x01, 0x00, 0x5e, 0x90, 0x00, 0x01}};  // RFC 7130 2.3

inline constexpr std::uint16_t kEtherTypeIpv4 = 0x0800;
inline constexpr std::uint16_t kEtherTypeIpv6 = 0x86dd;
inline constexpr std::uint8_t kProtocolUdp = 17;

inline constexpr std::size_t kEthernetSize = 14;
inline constexpr std::size_t kVlanTagSize = kShimSize;
inline constexpr std::size_t kIpv4Size = 20;
inline constexpr std::size_t kIpv6Size = 40;
inline constexpr std::size_t kUdpSize = 8;
/// Of the frames that take the fast paths.
inline constexpr std::size_t kMaxHeadersSize = kEthernetSize + kVlanTagSize + kIpv6Size + kUdpSize;

/// What the Ethernet, IP and UDP headers of a BFD frame say.
struct Envelope {
  MacAddress destination_mac;
  MacAddress source_mac;
  std::uint16_t vlan = 0;  ///< The outermost tag. 0: untagged
  IpAddress source;
  IpAddress destination;
  std::uint8_t dscp = 0;
  std::uint8_t ttl = kMaxTtl;
  std::uint16_t source_port = 0;
  std::uint16_t destination_port = 0;
  const Shims* shims = nullptr;  ///< For writing: these go in place of `vlan`.

  bool operator==(const Envelope&) const = default;
};

struct Datagram {
  Envelope envelope;
  Bytes payload;
  TagKey tags = 0;
  Bytes labels;               ///< The stack as it came.
  std::size_t link_size = 0;  ///< Of the Ethernet header with its tags.
  bool unsummed = false;      ///< Its one fault is to be IPv6 with no UDP checksum. The rest is filled in.
};

/// What a port takes as addressed to it and intact.
struct FrameFilter {
  MacAddress mac;
  /// veth and virtio deliver UDP checksums that hold only the pseudo-header's sum.
  bool accept_unfinished_checksum = false;
  std::span<const MacAddress> more_macs;  ///< In order.
  ExtraPorts extra_ports;
};

/// Accepts what a kernel UDP socket on a BFD port would, except fragments.
DropReason parse_frame(Bytes frame, const FrameFilter& filter, Datagram& datagram);

std::size_t headers_size(const Envelope& envelope);

/// Fills in all that stands before the IP header, and returns its size.
std::size_t write_link_header(const Envelope& envelope, MutableBytes frame);

/// Fills in the headers and checksums of `frame`, whose payload already stands at headers_size().
/// `padding` zeros are to follow it.
void write_headers(const Envelope& envelope, MutableBytes frame, std::size_t padding = 0);

/// Recomputes the UDP checksum of a frame from write_headers() whose payload has changed.
void update_udp_checksum(Family family, std::size_t headers, MutableBytes frame);

}  // namespace bfdx
