#include "dataplane/protocol/routing_traffic.h"

#include <algorithm>

#include "dataplane/protocol/frame.h"

namespace bfdx {
namespace {

constexpr std::uint16_t kLongestLlcFrame = 1500;  // As IS-IS and spanning tree send.
/// ARP, LACP, LLDP, and LLC in a jumbo frame.
constexpr auto kEtherTypes = std::to_array<std::uint16_t>({0x0806, 0x8809, 0x88cc, 0x8870});
/// IGMP, RSVP, EIGRP, OSPF, PIM and VRRP.
constexpr auto kProtocols = std::to_array<std::uint8_t>({2, 46, 88, 89, 103, 112});
/// BGP, RIP, RIPng, LDP and Babel.
constexpr auto kPorts = std::to_array<std::uint16_t>({179, 520, 521, 646, 6696});
constexpr unsigned kNetworkControl = 48;  // The DSCP of RFC 4594 3.2.
constexpr std::uint8_t kProtocolTcp = 6;
constexpr std::uint8_t kProtocolIcmp6 = 58;
constexpr std::uint8_t kFirstNeighbourType = 130;  // From MLD's query to ND's redirect.
constexpr std::uint8_t kLastNeighbourType = 137;

bool has(const auto& list, auto value) { return std::ranges::find(list, value) != list.end(); }

bool is_routing_packet(unsigned dscp, std::uint8_t protocol, Bytes packet, std::size_t header) {
  if (dscp >= kNetworkControl || has(kProtocols, protocol)) return true;
  if (packet.size() < header + 4) return false;
  if (protocol == kProtocolIcmp6)
    return packet[header] >= kFirstNeighbourType && packet[header] <= kLastNeighbourType;
  const auto destination = load_be<std::uint16_t>(packet, header + 2);
  return (protocol == kProtocolTcp || protocol == kProtocolUdp) &&
         (has(kPorts, load_be<std::uint16_t>(packet, header)) || has(kPorts, destination) ||
          has(kBfdPorts, destination));
}

}  // namespace

bool is_routing_traffic(Bytes frame) {
  if (frame.size() < kEthernetSize + kMostTags * kShimSize) return false;
  std::size_t at = kEthernetSize;
  auto type = load_be<std::uint16_t>(frame, at - 2);
  for (std::size_t tags = 0; tags < kMostTags && (type == kEtherTypeVlan || type == kEtherTypeServiceVlan);
       ++tags) {
    at += kShimSize;
    type = load_be<std::uint16_t>(frame, at - 2);
  }
  const Bytes ip = frame.subspan(at);
  if (type == kEtherTypeIpv4 && ip.size() >= kIpv4Size)
    return is_routing_packet(ip[1] >> 2U, ip[9], ip, std::size_t{ip[0] & 0xfU} * 4);
  if (type == kEtherTypeIpv6 && ip.size() >= kIpv6Size)
    return is_routing_packet(load_be<std::uint16_t>(ip, 0) >> 6U & 0x3fU, ip[6], ip, kIpv6Size);
  return type <= kLongestLlcFrame || has(kEtherTypes, type);
}

}  // namespace bfdx
