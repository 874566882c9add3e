#pragma once

#include "dataplane/protocol/checksum.h"
#include "dataplane/protocol/frame.h"

namespace bfdx {

/// Writes a plain frame as it goes back to its sender, one hop older. The result is that of write_headers().
/// Only `frame` is read, since a load of what has just been stored would wait.
[[gnu::always_inline]] inline void write_looped(Bytes frame, std::size_t headers, MutableBytes out) {
  // In pieces of a known size, which need no call. The last may overlap the one before.
  constexpr std::size_t kPiece = 32;
  for (std::size_t at = 0; at + kPiece < frame.size(); at += kPiece)
    std::memcpy(&out[at], &frame[at], kPiece);
  std::memcpy(out.last(kPiece).data(), frame.last(kPiece).data(), kPiece);
  std::memcpy(out.data(), &frame[6], 6);
  std::memcpy(&out[6], frame.data(), 6);

  const bool v6 = headers >= kEthernetSize + kIpv6Size + kUdpSize;
  const std::size_t link = headers - kUdpSize - (v6 ? kIpv6Size : kIpv4Size);
  const Bytes ip = frame.subspan(link);
  const MutableBytes new_ip = out.subspan(link);
  if (link != kEthernetSize) {
    const unsigned priority = v6 ? ip[0] >> 1U & 7U : ip[1] >> 5U;
    out[kEthernetSize] = static_cast<std::uint8_t>(priority << 5U | (frame[kEthernetSize] & 0xfU));
  }
  if (v6) {
    store_raw(new_ip, 0, load_raw<std::uint32_t>(ip, 0) & swap_bytes(0xffc00000U));
    new_ip[7] = ip[7] - 1;
    return;
  }
  // No ECN and no ID, and Don't Fragment.
  const std::uint64_t start =
      (load_raw<std::uint64_t>(ip, 0) & swap_bytes<std::uint64_t>(0xfffc'ffff'0000'0000)) |
      swap_bytes<std::uint64_t>(0x4000);
  const auto ttl_and_protocol = static_cast<std::uint16_t>(load_raw<std::uint16_t>(ip, 8) - 1);
  store_raw(new_ip, 0, start);
  store_raw(new_ip, 8, ttl_and_protocol);
  store_raw(new_ip, 10, Checksum{}.add_raw(start).add_raw(ttl_and_protocol).add(ip.subspan(12, 8)).field());
  if (load_raw<std::uint16_t>(frame, headers - 2) == 0) [[unlikely]] {
    update_udp_checksum(Family::V4, headers, out);
  }
}

}  // namespace bfdx
