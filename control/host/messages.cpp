// Reads rtnetlink messages into a HostState.
#include <linux/netconf.h>
#include <linux/rtnetlink.h>

#include <utility>

#include "control/host/link_messages.h"
#include "control/host/netlink_reader.h"

namespace bfdx {
namespace {

using namespace netlink;
using Change = HostNews::Change;

/// Sets or, with no value, erases. Returns whether that was a change.
template <typename Map>
bool update(Map& map, const typename Map::key_type& key, std::optional<typename Map::mapped_type> value) {
  if (!value) return map.erase(key) != 0;
  const auto [entry, added] = map.try_emplace(key, *value);
  return added || std::exchange(entry->second, *value) != *value;
}

Change apply_address(HostState& host, bool removed, Bytes body) {
  ifaddrmsg header;
  Bytes attributes;
  if (!split(body, header, attributes)) return Change::None;
  const IpAddress far_end{attribute(attributes, IFA_ADDRESS)};
  const IpAddress local{attribute(attributes, IFA_LOCAL)};
  const InterfaceAddress address{local.empty() ? far_end : local, header.ifa_index, far_end,
                                 header.ifa_prefixlen,
                                 (header.ifa_flags & (IFA_F_SECONDARY | IFA_F_DEPRECATED)) != 0};
  if (address.address.empty()) return Change::None;
  const bool unusable = removed || (header.ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED)) != 0;
  return (unusable ? host.addresses.erase(address) : host.addresses.set(address)) ? Change::Address
                                                                                  : Change::None;
}

NeighbourState state_of(unsigned nud) {
  if ((nud & (NUD_PERMANENT | NUD_NOARP)) != 0) return NeighbourState::Static;
  if ((nud & NUD_REACHABLE) != 0) return NeighbourState::Reachable;
  if ((nud & (NUD_DELAY | NUD_PROBE)) != 0) return NeighbourState::Checking;
  return (nud & NUD_STALE) != 0 ? NeighbourState::Stale : NeighbourState::Unresolved;
}

Change apply_station(HostState& host, bool removed, const ndmsg& header, Bytes attributes) {
  const HostState::Station station{number(attributes, NDA_MASTER),
                                   number<std::uint16_t>(attributes, NDA_VLAN), mac(attributes, NDA_LLADDR)};
  // The others are a device's own filters, and the bridge's own addresses.
  if (std::get<0>(station) == 0 || (header.ndm_state & NUD_PERMANENT) != 0) return Change::None;
  const bool changed =
      update(host.stations, station, removed ? std::nullopt : std::optional<IfIndex>{header.ndm_ifindex});
  return changed ? Change::Forwarding : Change::None;
}

Change apply_neighbour(HostState& host, bool removed, Bytes body, HostNews& news) {
  ndmsg header;
  Bytes attributes;
  if (!split(body, header, attributes)) return Change::None;
  if (header.ndm_family == AF_BRIDGE) return apply_station(host, removed, header, attributes);
  if (header.ndm_family != AF_INET && header.ndm_family != AF_INET6) return Change::None;
  const OnLink key{header.ndm_ifindex, IpAddress{attribute(attributes, NDA_DST)}};
  const Neighbour neighbour{mac(attributes, NDA_LLADDR), state_of(header.ndm_state)};
  // Losing an entry changes no path: a session keeps the MAC that it last knew.
  if (removed || neighbour.state == NeighbourState::Unresolved) {
    host.neighbours.erase(key);
    return Change::None;
  }
  const bool new_mac = host.neighbour(key).mac != neighbour.mac;
  host.neighbours[key] = neighbour;
  if (!new_mac) return Change::None;
  news.neighbours.push_back(key);
  return Change::Listed;
}

/// A label ends here if its route pops it onto the loopback or a VRF.
Change apply_label(HostState& host, bool removed, Bytes body) {
  rtmsg header;
  Bytes attributes;
  if (!split(body, header, attributes) || header.rtm_family != AF_MPLS) return Change::None;
  const std::uint32_t label = swap_bytes(number(attributes, RTA_DST)) >> 12U;
  const Link* link = host.links.find(number(attributes, RTA_OIF));
  const bool ends_here = !removed && attribute(attributes, RTA_NEWDST).empty() && link != nullptr &&
                         (link->kind == LinkKind::Loopback || link->kind == LinkKind::Vrf);
  const bool changed =
      update(host.popped, label, ends_here ? std::optional{host.links.vrf_of(*link)} : std::nullopt);
  return changed ? Change::Address : Change::None;
}

Change apply_label_input(HostState& host, bool removed, Bytes body) {
  netconfmsg header;
  Bytes attributes;
  if (!split(body, header, attributes) || header.ncm_family != AF_MPLS) return Change::None;
  const bool takes = number(attributes, NETCONFA_INPUT) != 0;
  const bool changed = update(host.takes_labels, number(attributes, NETCONFA_IFINDEX),
                              removed ? std::nullopt : std::optional{takes});
  return changed ? Change::Address : Change::None;
}

Change apply_message(HostState& host, std::uint16_t type, Bytes body, HostNews& news) {
  switch (type) {
    case RTM_NEWLINK:
    case RTM_DELLINK: return apply_link(host, type == RTM_DELLINK, body);
    case RTM_NEWADDR:
    case RTM_DELADDR: return apply_address(host, type == RTM_DELADDR, body);
    case RTM_NEWNEIGH:
    case RTM_DELNEIGH: return apply_neighbour(host, type == RTM_DELNEIGH, body, news);
    case RTM_NEWROUTE:
    case RTM_DELROUTE: return apply_label(host, type == RTM_DELROUTE, body);
    case RTM_NEWNETCONF:
    case RTM_DELNETCONF: return apply_label_input(host, type == RTM_DELNETCONF, body);
    default: return Change::None;
  }
}

}  // namespace

void HostState::apply(Bytes datagram, HostNews& news) {
  for_each_message(datagram, [&](const nlmsghdr& header, Bytes body) {
    news.note(apply_message(*this, header.nlmsg_type, body, news));
  });
}

}  // namespace bfdx
