#include "control/host/icmp_errors.h"

#include <netinet/icmp6.h>
#include <sys/socket.h>

#include "dataplane/protocol/frame.h"

namespace bfdx {
namespace {

constexpr std::size_t kIcmpSize = 8;
constexpr int kMostErrorsTaken = 256;
constexpr unsigned kUnreachableV4 = 3;
/// ICMP_FILTER, whose header cannot be included beside the C library's.
constexpr int kIcmpFilterOption = 1;

Refusal::Kind kind_of_refusal(bool v6, unsigned code) {
  if (code == (v6 ? 4U : 3U)) return Refusal::Kind::NoListener;
  const bool filtered = v6 ? code == 1 || code == 5 || code == 6 : code == 9 || code == 10 || code == 13;
  return filtered ? Refusal::Kind::Filtered : Refusal::Kind::NoRoute;
}

}  // namespace

std::optional<Refusal> parse_refusal(Family family, Bytes message) {
  const bool v6 = family == Family::V6;
  if (message.size() < kIcmpSize + (v6 ? kIpv6Size : kIpv4Size)) return {};
  const Bytes ip = message.subspan(kIcmpSize);
  const std::size_t header = v6 ? kIpv6Size : std::size_t{ip[0] & 0xfU} * 4;
  const bool too_large = !v6 && message[1] == 4;
  if (ip.size() < header + kUdpSize || ip[v6 ? 6 : 9] != kProtocolUdp || too_large) return {};
  const auto port = load_be<std::uint16_t>(ip, header + 2);
  if (std::ranges::count(kSessionTypes, port, &TypeTraits::udp_port) == 0) return {};
  return Refusal{kind_of_refusal(v6, message[1]), IpAddress{v6 ? ip.subspan(24, 16) : ip.subspan(16, 4)},
                 load_be<std::uint16_t>(ip, header)};
}

// Either may fail, as on a host with no IPv6. Then it reads nothing.
IcmpErrors::IcmpErrors()
    : v4_{socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_ICMP)},
      v6_{socket(AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_ICMPV6)} {
  const std::uint32_t blocked = ~(1U << kUnreachableV4);
  setsockopt(v4_.get(), IPPROTO_RAW, kIcmpFilterOption, &blocked, sizeof blocked);
  icmp6_filter filter{};
  ICMP6_FILTER_SETBLOCKALL(&filter);
  ICMP6_FILTER_SETPASS(ICMP6_DST_UNREACH, &filter);
  setsockopt(v6_.get(), IPPROTO_ICMPV6, ICMP6_FILTER, &filter, sizeof filter);
}

std::vector<Refusal> IcmpErrors::take() const {
  std::vector<Refusal> found;
  for (const Family family : {Family::V4, Family::V6}) {
    const bool v6 = family == Family::V6;
    for (int i = 0; i < kMostErrorsTaken; ++i) {
      std::array<std::uint8_t, 160> buffer{};
      const ssize_t size = recv((v6 ? v6_ : v4_).get(), buffer.data(), buffer.size(), 0);
      if (size <= 0) break;
      const Bytes packet = Bytes{buffer}.first(static_cast<std::size_t>(size));
      const std::size_t header = v6 ? 0 : std::size_t{packet[0] & 0xfU} * 4;
      if (header >= packet.size() || packet[header] != (v6 ? ICMP6_DST_UNREACH : kUnreachableV4)) continue;
      if (const auto refusal = parse_refusal(family, packet.subspan(header))) found.push_back(*refusal);
    }
  }
  return found;
}

}  // namespace bfdx
