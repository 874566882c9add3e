#pragma once

#include "dataplane/protocol/frame.h"
#include "dataplane/protocol/packet.h"

namespace bfdx {

/// Where the fields of a common frame are. No length or checksum has been checked.
struct Glance {
  Bytes payload;  ///< Empty unless it is UDP with room for a control packet, one tag at most and no options.
  Bytes source;
  Bytes destination;
  std::uint16_t vlan = 0;
  std::uint16_t destination_port = 0;
  std::uint8_t ttl = 0;
};

[[gnu::always_inline]] inline Glance glance_at(Bytes frame) {
  if (frame.size() < kEthernetSize + kIpv4Size + kUdpSize + kControlSize) return {};
  const bool tagged = load_be<std::uint16_t>(frame, 12) == kEtherTypeVlan;
  const auto type = load_be<std::uint16_t>(frame, tagged ? 16 : 12);
  const Bytes ip = frame.subspan(kEthernetSize + (tagged ? kVlanTagSize : 0));
  const bool v6 = type == kEtherTypeIpv6;
  if (v6 ? ip[6] != kProtocolUdp : type != kEtherTypeIpv4 || ip[0] != 0x45 || ip[9] != kProtocolUdp)
    return {};
  const Bytes udp = ip.subspan(v6 ? kIpv6Size : kIpv4Size);
  if (udp.size() < kUdpSize + kControlSize) return {};
  return {
      .payload = udp.subspan(kUdpSize),
      .source = v6 ? ip.subspan(8, 16) : ip.subspan(12, 4),
      .destination = v6 ? ip.subspan(24, 16) : ip.subspan(16, 4),
      .vlan = static_cast<std::uint16_t>(tagged ? load_be<std::uint16_t>(frame, kEthernetSize) & 0xfffU : 0),
      .destination_port = load_be<std::uint16_t>(udp, 2),
      .ttl = ip[v6 ? 7 : 8]};
}

}  // namespace bfdx
