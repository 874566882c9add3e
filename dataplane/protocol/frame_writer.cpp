#include <algorithm>

#include "dataplane/protocol/checksum.h"
#include "dataplane/protocol/frame.h"

namespace bfdx {
namespace {

constexpr std::uint16_t kDontFragment = 0x4000;

void write_ipv4(const Envelope& envelope, MutableBytes packet, std::size_t size) {
  packet[0] = 0x45;
  packet[1] = static_cast<std::uint8_t>(envelope.dscp << 2U);
  store_be(packet, 2, static_cast<std::uint16_t>(size));
  store_be<std::uint32_t>(packet, 4, kDontFragment);  // RFC 6864 4.1: the ID may then be constant.
  packet[8] = envelope.ttl;
  packet[9] = kProtocolUdp;
  store_raw<std::uint16_t>(packet, 10, 0);
  std::memcpy(&packet[12], envelope.source.padded().data(), 4);
  std::memcpy(&packet[16], envelope.destination.padded().data(), 4);
  store_raw(packet, 10, Checksum{}.add(packet.first(kIpv4Size)).field());
}

void write_ipv6(const Envelope& envelope, MutableBytes packet, std::size_t size) {
  store_be<std::uint32_t>(packet, 0, 6U << 28U | unsigned{envelope.dscp} << 22U);
  store_be(packet, 4, static_cast<std::uint16_t>(size - kIpv6Size));
  packet[6] = kProtocolUdp;
  packet[7] = envelope.ttl;
  std::memcpy(&packet[8], envelope.source.padded().data(), 16);
  std::memcpy(&packet[24], envelope.destination.padded().data(), 16);
}

}  // namespace

std::size_t headers_size(const Envelope& envelope) {
  const std::size_t shims = envelope.shims != nullptr ? envelope.shims->size()
                            : envelope.vlan != 0      ? kShimSize
                                                      : 0;
  return kEthernetSize + shims + (envelope.destination.family() == Family::V6 ? kIpv6Size : kIpv4Size) +
         kUdpSize;
}

std::size_t write_link_header(const Envelope& envelope, MutableBytes frame) {
  std::ranges::copy(envelope.destination_mac.bytes, frame.begin());
  std::ranges::copy(envelope.source_mac.bytes, frame.begin() + 6);
  std::size_t size = 12;
  const auto put = [&](auto field) {
    store_be(frame, size, field);
    size += sizeof field;
  };
  const unsigned priority =
      envelope.dscp >> 3U;  // The class selector, so that switches and LSRs honour it too.
  const auto put_tag = [&](VlanTag tag) { put(std::uint32_t{tag.type} << 16U | priority << 13U | tag.id); };

  const Shims* shims = envelope.shims;
  if (shims != nullptr) {
    std::ranges::for_each(shims->tags, put_tag);
  } else if (envelope.vlan != 0) {
    put_tag({envelope.vlan});
  }
  if (shims == nullptr || shims->labels.empty()) {
    put(envelope.destination.family() == Family::V6 ? kEtherTypeIpv6 : kEtherTypeIpv4);
    return size;
  }
  put(kEtherTypeMpls);
  for (const std::uint32_t label : shims->labels) put(label << 12U | priority << 9U | shims->label_ttl);
  frame[size - 2] |= 1U;  // Bottom of stack.
  return size;
}

void write_headers(const Envelope& envelope, MutableBytes frame, std::size_t padding) {
  const Family family = envelope.destination.family();
  const MutableBytes packet = frame.subspan(write_link_header(envelope, frame));
  (family == Family::V6 ? write_ipv6 : write_ipv4)(envelope, packet, packet.size() + padding);

  const std::size_t headers = headers_size(envelope);
  const MutableBytes udp = frame.subspan(headers - kUdpSize);
  store_be(udp, 0, envelope.source_port);
  store_be(udp, 2, envelope.destination_port);
  store_be(udp, 4, static_cast<std::uint16_t>(udp.size() + padding));
  store_raw<std::uint16_t>(udp, 6, 0);
  update_udp_checksum(family, headers, frame);
}

void update_udp_checksum(Family family, std::size_t headers, MutableBytes frame) {
  const MutableBytes udp = frame.subspan(headers - kUdpSize);
  // Both addresses stand directly before the UDP header.
  const std::size_t addresses = family == Family::V6 ? 32 : 8;
  Checksum sum;
  sum.add_number(kProtocolUdp).add_number(load_be<std::uint16_t>(udp, 4));
  // The old field is taken out of the sum. Zeroing it would make the next load wait for any hash before it.
  sum.add_number(static_cast<std::uint16_t>(~load_be<std::uint16_t>(udp, 6)));
  store_raw(udp, 6, sum.add(frame.subspan(headers - kUdpSize - addresses)).udp_field());
}

}  // namespace bfdx
