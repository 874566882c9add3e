#pragma once

#include <optional>
#include <vector>

#include "control/host/host_news.h"

namespace bfdx {

/// A session's packets, as the kernel's rules, multipath hash and IPsec policy would see them.
struct Flow {
  IpAddress peer;
  IpAddress local;     ///< May be empty.
  IfIndex device = 0;  ///< The interface or the VRF that they are bound to, if any.
  std::uint16_t source_port = 0;
  std::uint16_t destination_port = 0;
  std::uint8_t dscp = 0;

  auto operator<=>(const Flow&) const = default;
};

/// What a route wraps packets in, where bfdx cannot do the same.
enum class Wrapping : std::uint8_t { None, Srv6, Other };

struct Route {
  IfIndex interface = 0;
  IpAddress gateway;  ///< Empty: on link.
  IpAddress source;
  Wrapping wrapping = Wrapping::None;
  std::uint8_t label_ttl = 255;
  std::vector<std::uint32_t> labels;
};

/// The kernel's answer to RTM_GETROUTE, if it is a unicast route.
std::optional<Route> parse_route(Bytes datagram);

/// Adds the kernel's announcements of routes, rules and next-hop objects to `news`.
void read_route_news(Bytes datagram, HostNews& news);

}  // namespace bfdx
