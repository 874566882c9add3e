#pragma once

#include <algorithm>

#include "dataplane/protocol/checksum.h"
#include "dataplane/protocol/frame.h"
#include "dataplane/protocol/packet.h"

namespace bfdx {

inline constexpr std::size_t kLongestPlainPayload = 128;

enum class Payload : std::uint8_t {
  Bare,   ///< 24 bytes.
  Short,  ///< Up to kLongestPlainPayload, as an authenticated packet or a peer's echo is.
};

/// The commonest frames: to our MAC, no IP options, a payload of a usual size, and every checksum right.
struct PlainFrame {
  const std::uint8_t* payload = nullptr;  ///< Null: not plain, so ask parse_frame().
  std::uint16_t destination_port = 0;
  std::uint8_t ttl = 0;
  std::uint8_t size = 0;
};

/// A MAC address, shifted so that it compares with the start of a frame in one step.
using MacWord = std::uint64_t;
constexpr MacWord word_of(const MacAddress& mac) {
  MacWord word = 0;
  for (std::size_t i = 0; i < mac.bytes.size(); ++i) word |= MacWord{mac.bytes[i]} << (16 + 8 * i);
  return word;
}

namespace plain_detail {

inline constexpr std::size_t kUdpLength = kUdpSize + kControlSize;

/// The UDP length to expect when the IP header gives `length`, and `room` bytes follow that header. Zero: the
/// frame is not plain.
template <Payload Kind>
[[gnu::always_inline]] inline std::size_t udp_length_in(std::size_t length, std::size_t room) {
  if (Kind == Payload::Bare) return room >= kUdpLength ? kUdpLength : 0;
  return length > kUdpSize && length <= std::min(room, kUdpSize + kLongestPlainPayload) ? length : 0;
}

/// `packet` runs from the IP source address to the end of the payload.
template <std::size_t AddressesSize>
[[gnu::always_inline]] inline PlainFrame match_udp(Bytes packet, std::size_t length, std::uint8_t ttl,
                                                   bool verified) {
  const Bytes udp = packet.subspan(AddressesSize, length);
  if (load_be<std::uint16_t>(udp, 4) != length) return {};
  Checksum sum;
  if (!verified)
    sum.add_number(static_cast<std::uint16_t>(kProtocolUdp + length))
        .add(packet.first(AddressesSize + length));
  if (load_raw<std::uint16_t>(udp, 6) == 0 ? AddressesSize != 8 : !verified && !sum.verifies()) return {};
  return {udp.subspan(kUdpSize).data(), load_be<std::uint16_t>(udp, 2), ttl,
          static_cast<std::uint8_t>(length - kUdpSize)};
}

}  // namespace plain_detail

/// A straight-line subset of parse_frame(). The caller checks the UDP port.
/// `verified`: the NIC has found its checksums right.
template <Payload Kind = Payload::Bare>
[[gnu::always_inline]] inline PlainFrame match_plain_frame(Bytes frame, MacWord mac, bool verified = false) {
  constexpr std::size_t kShortestIp =
      kIpv4Size + (Kind == Payload::Bare ? plain_detail::kUdpLength : kUdpSize);
  if (frame.size() < kEthernetSize + kShortestIp) return {};
  if (load_raw<std::uint64_t>(frame, 0) << 16U != mac) return {};
  auto type = load_raw<std::uint16_t>(frame, 12);
  Bytes ip = frame.subspan(kEthernetSize);
  if (type == swap_bytes(kEtherTypeVlan)) [[unlikely]] {
    type = load_raw<std::uint16_t>(ip, 2);
    ip = ip.subspan(kVlanTagSize);
    if (ip.size() < kShortestIp) return {};
  }
  if (type == swap_bytes(kEtherTypeIpv4)) [[likely]] {
    const std::uint64_t length =
        plain_detail::udp_length_in<Kind>(load_be<std::uint16_t>(ip, 2) - kIpv4Size, ip.size() - kIpv4Size);
    if (length == 0) return {};
    // Version, header length, total length, More Fragments and fragment offset, in one compare.
    constexpr auto kMask = swap_bytes<std::uint64_t>(0xff00'ffff'0000'3fff);
    const auto wanted = swap_bytes<std::uint64_t>(0x4500'0000'0000'0000 | (kIpv4Size + length) << 32U);
    if ((load_raw<std::uint64_t>(ip, 0) & kMask) != wanted || ip[9] != kProtocolUdp) return {};
    if (!verified && !Checksum{}.add(ip.first(kIpv4Size)).verifies()) return {};
    return plain_detail::match_udp<8>(ip.subspan(12), length, ip[8], verified);
  }
  if (type != swap_bytes(kEtherTypeIpv6) || ip.size() < kIpv6Size) return {};
  const std::size_t length =
      plain_detail::udp_length_in<Kind>(load_be<std::uint16_t>(ip, 4), ip.size() - kIpv6Size);
  if (length == 0 || ip[0] >> 4U != 6 || load_be<std::uint16_t>(ip, 4) != length || ip[6] != kProtocolUdp)
    return {};
  return plain_detail::match_udp<32>(ip.subspan(8), length, ip[7], verified);
}

}  // namespace bfdx
