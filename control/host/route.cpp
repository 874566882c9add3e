#include "control/host/route.h"

#include <linux/lwtunnel.h>
#include <linux/mpls_iptunnel.h>
#include <linux/rtnetlink.h>

#include "control/host/netlink_reader.h"
#include "dataplane/protocol/shims.h"

namespace bfdx {
namespace {

using namespace netlink;

void read_encapsulation(Bytes attributes, Route& route) {
  const auto type = number<std::uint16_t>(attributes, RTA_ENCAP_TYPE);
  if (type == LWTUNNEL_ENCAP_NONE) return;
  if (type != LWTUNNEL_ENCAP_MPLS) {
    route.wrapping =
        type == LWTUNNEL_ENCAP_SEG6 || type == LWTUNNEL_ENCAP_SEG6_LOCAL ? Wrapping::Srv6 : Wrapping::Other;
    return;
  }
  const Bytes details = attribute(attributes, RTA_ENCAP);
  const Bytes stack = attribute(details, MPLS_IPTUNNEL_DST);
  for (std::size_t at = 0; at + kShimSize <= stack.size(); at += kShimSize)
    route.labels.push_back(load_be<std::uint32_t>(stack, at) >> 12U);
  if (const auto ttl = number<std::uint8_t>(details, MPLS_IPTUNNEL_TTL); ttl != 0) route.label_ttl = ttl;
}

/// The destinations for which an announcement can change the kernel's answer. Nothing if that may be any.
std::optional<IpPrefix> destinations_of(std::uint16_t type, Bytes body) {
  rtmsg header;
  Bytes attributes;
  if ((type != RTM_NEWROUTE && type != RTM_DELROUTE) || !split(body, header, attributes)) return std::nullopt;
  // A local route also decides which sources may be used.
  if (header.rtm_type == RTN_LOCAL || (header.rtm_family != AF_INET && header.rtm_family != AF_INET6))
    return std::nullopt;
  constexpr std::array<std::uint8_t, 16> kAny{};
  const std::size_t size = header.rtm_family == AF_INET ? 4 : 16;
  const Bytes network = header.rtm_dst_len == 0 ? Bytes{kAny}.first(size) : attribute(attributes, RTA_DST);
  if (network.size() != size || header.rtm_dst_len > 8 * size) return std::nullopt;
  return IpPrefix{IpAddress{network}, header.rtm_dst_len};
}

}  // namespace

std::optional<Route> parse_route(Bytes datagram) {
  std::optional<Route> route;
  for_each_message(datagram, [&](const nlmsghdr& message, Bytes body) {
    rtmsg header;
    Bytes attributes;
    if (message.nlmsg_type != RTM_NEWROUTE || !split(body, header, attributes) ||
        header.rtm_type != RTN_UNICAST)
      return;
    route = Route{.interface = number(attributes, RTA_OIF),
                  .gateway = IpAddress{attribute(attributes, RTA_GATEWAY)},
                  .source = IpAddress{attribute(attributes, RTA_PREFSRC)}};
    // An IPv4 route through an IPv6 next hop (RFC 8950).
    if (const Bytes via = attribute(attributes, RTA_VIA); via.size() > sizeof(rtvia)) {
      route->gateway = IpAddress{via.subspan(sizeof(rtvia))};
    }
    read_encapsulation(attributes, *route);
  });
  return route;
}

void read_route_news(Bytes datagram, HostNews& news) {
  for_each_message(datagram, [&](const nlmsghdr& message, Bytes body) {
    const std::optional<IpPrefix> prefix = destinations_of(message.nlmsg_type, body);
    if (prefix) news.routes.push_back(*prefix);
    news.note(prefix ? HostNews::Change::Listed : HostNews::Change::Forwarding);
  });
}

}  // namespace bfdx
