#include <algorithm>

#include "dataplane/protocol/checksum.h"
#include "dataplane/protocol/frame.h"

namespace bfdx {
namespace {

constexpr std::uint8_t kHopByHopHeader = 0;
constexpr std::uint8_t kRoutingHeader = 43;
constexpr std::uint8_t kFragmentHeader = 44;
constexpr std::uint8_t kDestinationHeader = 60;

/// A fault in the IP layer counts against BFD only once the UDP port shows that the frame is BFD.
struct IpPayload {
  Bytes addresses;
  Bytes bytes;
  DropReason fault = DropReason::None;
};

DropReason parse_ipv4(Bytes packet, Envelope& envelope, IpPayload& payload) {
  if (packet.size() < kIpv4Size) return DropReason::Truncated;
  if (packet[9] != kProtocolUdp) return DropReason::NotBfd;
  const std::size_t header = std::size_t{packet[0] & 0xfU} * 4;
  const std::size_t total = load_be<std::uint16_t>(packet, 2);
  if (packet[0] >> 4U != 4 || header < kIpv4Size || total < header) return DropReason::BadIpHeader;
  if (total > packet.size()) return DropReason::Truncated;
  const auto fragment = load_be<std::uint16_t>(packet, 6);
  if ((fragment & 0x1fffU) != 0) return DropReason::NotBfd;
  if ((fragment & 0x2000U) != 0) payload.fault = DropReason::Fragment;
  if (!Checksum{}.add(packet.first(header)).verifies()) payload.fault = DropReason::BadIpChecksum;
  envelope.dscp = packet[1] >> 2U;
  envelope.ttl = packet[8];
  envelope.source = IpAddress{packet.subspan(12, 4)};
  envelope.destination = IpAddress{packet.subspan(16, 4)};
  payload.addresses = packet.subspan(12, 8);
  payload.bytes = packet.subspan(header, total - header);
  return DropReason::None;
}

/// RFC 8200 4.2: an unknown option whose top two bits are not zero discards the packet.
bool options_can_be_skipped(Bytes options) {
  while (!options.empty()) {
    const bool pad1 = options[0] == 0;
    if (!pad1 && (options.size() < 2 || options[0] >> 6U != 0)) return false;
    const std::size_t size = pad1 ? 1 : 2 + std::size_t{options[1]};
    if (size > options.size()) return false;
    options = options.subspan(size);
  }
  return true;
}

DropReason skip_extension_headers(std::uint8_t next, IpPayload& payload) {
  for (bool first = true; next != kProtocolUdp; first = false) {
    const bool options = next == kDestinationHeader || (next == kHopByHopHeader && first);
    if (!options && next != kRoutingHeader && next != kFragmentHeader) return DropReason::NotBfd;
    const Bytes rest = payload.bytes;
    if (rest.size() < 8) return DropReason::Truncated;
    const std::size_t size = next == kFragmentHeader ? 8 : (std::size_t{rest[1]} + 1) * 8;
    if (size > rest.size()) return DropReason::Truncated;
    if (options && !options_can_be_skipped(rest.subspan(2, size - 2)))
      payload.fault = DropReason::BadIpHeader;
    if (next == kRoutingHeader && rest[3] != 0) return DropReason::NotBfd;  // Segments left: in transit.
    if (next == kFragmentHeader) {
      const auto fragment = load_be<std::uint16_t>(rest, 2);
      if (fragment >> 3U != 0) return DropReason::NotBfd;
      if ((fragment & 1U) != 0) payload.fault = DropReason::Fragment;
    }
    next = rest[0];
    payload.bytes = rest.subspan(size);
  }
  return DropReason::None;
}

DropReason parse_ipv6(Bytes packet, Envelope& envelope, IpPayload& payload) {
  if (packet.size() < kIpv6Size) return DropReason::Truncated;
  if (packet[0] >> 4U != 6) return DropReason::BadIpHeader;
  const std::size_t length = load_be<std::uint16_t>(packet, 4);
  if (length > packet.size() - kIpv6Size) return DropReason::Truncated;
  envelope.dscp = (load_be<std::uint16_t>(packet, 0) >> 6U) & 0x3fU;
  envelope.ttl = packet[7];
  envelope.source = IpAddress{packet.subspan(8, 16)};
  envelope.destination = IpAddress{packet.subspan(24, 16)};
  payload.addresses = packet.subspan(8, 32);
  payload.bytes = packet.subspan(kIpv6Size, length);
  return skip_extension_headers(packet[6], payload);
}

bool udp_checksum_passes(const IpPayload& payload, Bytes udp, const FrameFilter& filter) {
  const auto field = load_raw<std::uint16_t>(udp, 6);
  if (field == 0) return payload.addresses.size() == 8;  // Only IPv4 may leave it out (RFC 8200 8.1).
  Checksum sum;
  sum.add(payload.addresses);
  sum.add_number(kProtocolUdp).add_number(static_cast<std::uint16_t>(udp.size()));
  if (filter.accept_unfinished_checksum && field == sum.folded()) return true;
  return sum.add(udp).verifies();
}

DropReason parse_udp(const IpPayload& payload, const FrameFilter& filter, Datagram& datagram) {
  Envelope& envelope = datagram.envelope;
  if (payload.bytes.size() < kUdpSize) return DropReason::Truncated;
  const auto port = load_be<std::uint16_t>(payload.bytes, 2);
  const auto source_port = load_be<std::uint16_t>(payload.bytes, 0);
  const ExtraPorts& extra = filter.extra_ports;
  if (std::ranges::count(kBfdPorts, port) == 0 && !(extra.micro && port == kMicroPort) &&
      !(extra.reflector && port == kSeamlessPort) && !(extra.initiator && is_reflected(source_port, port)))
    return DropReason::NotBfd;
  if (payload.fault != DropReason::None) return payload.fault;
  const std::size_t length = load_be<std::uint16_t>(payload.bytes, 4);
  if (length < kUdpSize || length > payload.bytes.size()) return DropReason::BadUdpLength;
  const Bytes udp = payload.bytes.first(length);
  const bool passes = udp_checksum_passes(payload, udp, filter);
  datagram.unsummed = !passes && load_raw<std::uint16_t>(udp, 6) == 0;
  envelope.source_port = source_port;
  envelope.destination_port = port;
  datagram.payload = udp.subspan(kUdpSize);
  return passes ? DropReason::None : DropReason::BadUdpChecksum;
}

DropReason parse_ip(std::uint16_t type, Bytes packet, const FrameFilter& filter, Datagram& datagram) {
  IpPayload payload;
  DropReason reason = DropReason::NotBfd;
  if (type == kEtherTypeIpv4) reason = parse_ipv4(packet, datagram.envelope, payload);
  if (type == kEtherTypeIpv6) reason = parse_ipv6(packet, datagram.envelope, payload);
  return reason == DropReason::None ? parse_udp(payload, filter, datagram) : reason;
}

/// Nothing says what follows the labels, so whatever is not sound BFD is someone else's.
DropReason parse_labelled(Bytes packet, const FrameFilter& filter, Datagram& datagram) {
  for (std::size_t size = kShimSize; size <= kMostPopped * kShimSize && size < packet.size();
       size += kShimSize) {
    const bool bottom = (packet[size - 2] & 1U) != 0;
    if (!bottom) continue;
    const std::uint16_t type = packet[size] >> 4U == 6 ? kEtherTypeIpv6 : kEtherTypeIpv4;
    const DropReason reason = parse_ip(type, packet.subspan(size), filter, datagram);
    if (reason != DropReason::None && !datagram.unsummed) break;
    datagram.labels = packet.first(size);
    datagram.envelope.ttl = std::min(datagram.envelope.ttl, packet[kShimSize - 1]);  // RFC 3443 3.1
    return reason;
  }
  return DropReason::NotBfd;
}

bool is_for_us(const Envelope& envelope, const FrameFilter& filter) {
  if (envelope.destination_mac == filter.mac) return true;
  // A shared port may also see what its own host sends.
  if (envelope.destination_mac.is_group()) return envelope.source_mac != filter.mac;
  return std::ranges::binary_search(filter.more_macs, envelope.destination_mac);
}

}  // namespace

DropReason parse_frame(Bytes frame, const FrameFilter& filter, Datagram& datagram) {
  if (frame.size() < kEthernetSize + kVlanTagSize) return DropReason::Truncated;
  Envelope& envelope = datagram.envelope;
  envelope.destination_mac = MacAddress::from(frame);
  envelope.source_mac = MacAddress::from(frame.subspan(6));
  if (!is_for_us(envelope, filter)) return DropReason::OtherHost;

  auto type = load_be<std::uint16_t>(frame, 12);
  Bytes packet = frame.subspan(kEthernetSize);
  envelope.vlan = 0;
  datagram.tags = 0;
  datagram.labels = {};
  datagram.unsummed = false;
  for (std::size_t count = 0; count < kMostTags && (type == kEtherTypeVlan || type == kEtherTypeServiceVlan);
       ++count) {
    if (packet.size() < kShimSize) return DropReason::Truncated;
    const std::uint16_t id = load_be<std::uint16_t>(packet, 0) & 0xfffU;
    if (envelope.vlan == 0) envelope.vlan = id;
    datagram.tags = with_inner_tag(datagram.tags, id);
    type = load_be<std::uint16_t>(packet, 2);
    packet = packet.subspan(kShimSize);
  }
  datagram.link_size = frame.size() - packet.size();
  return type == kEtherTypeMpls ? parse_labelled(packet, filter, datagram)
                                : parse_ip(type, packet, filter, datagram);
}

}  // namespace bfdx
