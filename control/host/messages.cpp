// Reads rtnetlink messages into a HostState.
#include <libmnl/libmnl.h>
#include <linux/if.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>

#include <algorithm>

#include "control/host/host_state.h"

namespace bfdx {
namespace {

using Change = HostState::Change;

/// The payload of the attribute of `type`, or nothing.
Bytes attribute(Bytes attributes, std::uint16_t type) {
  while (attributes.size() >= MNL_ATTR_HDRLEN) {
    const std::size_t size = load_raw<std::uint16_t>(attributes, offsetof(nlattr, nla_len));
    if (size < MNL_ATTR_HDRLEN || size > attributes.size()) break;
    if ((load_raw<std::uint16_t>(attributes, offsetof(nlattr, nla_type)) & NLA_TYPE_MASK) == type) {
      return attributes.first(size).subspan(MNL_ATTR_HDRLEN);
    }
    attributes = attributes.subspan(std::min<std::size_t>(MNL_ALIGN(size), attributes.size()));
  }
  return {};
}

template <typename T>
T number(Bytes payload) {
  return payload.size() == sizeof(T) ? load_raw<T>(payload, 0) : 0;
}

std::string text(Bytes payload) { return {payload.begin(), std::ranges::find(payload, 0)}; }
MacAddress mac(Bytes payload) { return payload.size() == 6 ? MacAddress::from(payload) : MacAddress{}; }

/// Splits a message's body into its fixed header and its attributes.
template <typename Header>
bool split(Bytes body, Header& header, Bytes& attributes) {
  if (body.size() < sizeof header) return false;
  std::memcpy(&header, body.data(), sizeof header);
  attributes = body.subspan(sizeof header);
  return true;
}

template <typename Visit>
void for_each_message(Bytes datagram, Visit visit) {
  nlmsghdr header;
  for (Bytes rest; split(datagram, header, rest);) {
    if (header.nlmsg_len < sizeof header || header.nlmsg_len > datagram.size()) return;
    visit(header.nlmsg_type, rest.first(header.nlmsg_len - sizeof header));
    datagram =
        datagram.subspan(std::min<std::size_t>(MNL_ALIGN(std::size_t{header.nlmsg_len}), datagram.size()));
  }
}

Change apply_link(HostState& host, bool removed, Bytes body) {
  ifinfomsg header;
  Bytes attributes;
  // A bridge sends messages of its own family about its ports.
  if (!split(body, header, attributes) || header.ifi_family != AF_UNSPEC) return Change::None;
  const auto index = static_cast<IfIndex>(header.ifi_index);
  if (removed) return host.links.erase(index) != 0 ? Change::Link : Change::None;

  Link link{.index = index,
            .name = text(attribute(attributes, IFLA_IFNAME)),
            .mac = mac(attribute(attributes, IFLA_ADDRESS)),
            .up = (header.ifi_flags & IFF_UP) != 0,
            .carrier = (header.ifi_flags & IFF_UP) != 0 && (header.ifi_flags & IFF_LOWER_UP) != 0};
  const Bytes info = attribute(attributes, IFLA_LINKINFO);
  if (text(attribute(info, IFLA_INFO_KIND)) == "vlan") {
    link.parent = number<std::uint32_t>(attribute(attributes, IFLA_LINK));
    link.vlan = number<std::uint16_t>(attribute(attribute(info, IFLA_INFO_DATA), IFLA_VLAN_ID));
  }
  if (host.links[index] == link) return Change::None;
  host.links[index] = link;
  return Change::Link;
}

Change apply_address(HostState& host, bool removed, Bytes body) {
  ifaddrmsg header;
  Bytes attributes;
  if (!split(body, header, attributes)) return Change::None;
  const IpAddress network{attribute(attributes, IFA_ADDRESS)};
  const IpAddress local{attribute(attributes, IFA_LOCAL)};
  const IpAddress address = local.empty() ? network : local;
  if (address.empty()) return Change::None;

  auto& places = host.addresses[address];
  if (removed || (header.ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED)) != 0) {
    places.erase(header.ifa_index);
    if (places.empty()) host.addresses.erase(address);
  } else {
    const bool secondary = (header.ifa_flags & (IFA_F_SECONDARY | IFA_F_DEPRECATED)) != 0;
    places[header.ifa_index] = {network, header.ifa_prefixlen, secondary};
  }
  return Change::Address;
}

NeighbourState state_of(unsigned nud) {
  if ((nud & (NUD_PERMANENT | NUD_NOARP)) != 0) return NeighbourState::Static;
  if ((nud & NUD_REACHABLE) != 0) return NeighbourState::Reachable;
  if ((nud & (NUD_DELAY | NUD_PROBE)) != 0) return NeighbourState::Checking;
  return (nud & NUD_STALE) != 0 ? NeighbourState::Stale : NeighbourState::Unresolved;
}

Change apply_neighbour(HostState& host, bool removed, Bytes body) {
  ndmsg header;
  Bytes attributes;
  if (!split(body, header, attributes) || (header.ndm_family != AF_INET && header.ndm_family != AF_INET6)) {
    return Change::None;
  }
  const HostState::OnLink key{header.ndm_ifindex, IpAddress{attribute(attributes, NDA_DST)}};
  const Neighbour neighbour{mac(attribute(attributes, NDA_LLADDR)), state_of(header.ndm_state)};
  // Losing an entry changes no path: a session keeps the MAC that it last knew.
  if (removed || neighbour.state == NeighbourState::Unresolved) {
    host.neighbours.erase(key);
    return Change::None;
  }
  const bool new_mac = host.neighbour(key).mac != neighbour.mac;
  host.neighbours[key] = neighbour;
  return new_mac ? Change::Neighbour : Change::None;
}

}  // namespace

Change HostState::apply(Bytes datagram) {
  Change greatest = Change::None;
  for_each_message(datagram, [&](std::uint16_t type, Bytes body) {
    Change change = Change::None;
    if (type == RTM_NEWLINK || type == RTM_DELLINK) change = apply_link(*this, type == RTM_DELLINK, body);
    if (type == RTM_NEWADDR || type == RTM_DELADDR) change = apply_address(*this, type == RTM_DELADDR, body);
    if (type == RTM_NEWNEIGH || type == RTM_DELNEIGH)
      change = apply_neighbour(*this, type == RTM_DELNEIGH, body);
    greatest = std::max(greatest, change);
  });
  return greatest;
}

std::optional<Route> parse_route(Bytes datagram) {
  std::optional<Route> route;
  for_each_message(datagram, [&](std::uint16_t type, Bytes body) {
    rtmsg header;
    Bytes attributes;
    if (type != RTM_NEWROUTE || !split(body, header, attributes) || header.rtm_type != RTN_UNICAST) return;
    route = Route{.interface = number<std::uint32_t>(attribute(attributes, RTA_OIF)),
                  .gateway = IpAddress{attribute(attributes, RTA_GATEWAY)},
                  .source = IpAddress{attribute(attributes, RTA_PREFSRC)}};
    // An IPv4 route through an IPv6 next hop (RFC 8950).
    if (const Bytes via = attribute(attributes, RTA_VIA); via.size() > sizeof(rtvia)) {
      route->gateway = IpAddress{via.subspan(sizeof(rtvia))};
    }
  });
  return route;
}

}  // namespace bfdx
