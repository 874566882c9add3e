#include "control/host/path_resolver.h"

#include <algorithm>

namespace bfdx {

PortId PathResolver::port_with(IfIndex index) const {
  const auto found = std::ranges::find(ports_, index, &PortLink::index);
  return index == 0 || found == ports_.end() ? kNoPort : static_cast<PortId>(found - ports_.begin());
}

bool PathResolver::leave_by(IfIndex interface, PortId& port, std::uint16_t& vlan) const {
  port = port_with(interface);
  vlan = 0;
  if (const Link* link = host_.state().link(interface);
      port == kNoPort && link != nullptr && link->vlan != 0) {
    port = port_with(link->parent);
    vlan = link->vlan;
  }
  return port != kNoPort;
}

SessionKey PathResolver::with_port(SessionKey key) const {
  if (is_routed(key.type) || key.port != kNoPort || key.peer.is_link_local()) return key;
  if (const auto facing = host_.state().address_facing(key.peer, 0)) {
    leave_by(facing->first, key.port, key.vlan);
  } else if (ports_.size() == 1) {
    key.port = 0;
  }
  return key;
}

Reach PathResolver::choose_port(const SessionKey& key, const SessionOptions& options, Resolution& result,
                                IpAddress& source) const {
  Path& path = result.path;
  if (key.port != kNoPort) {
    if (ports_[key.port].index == 0) return Reach::NoInterface;
    const Link* tagged = key.vlan == 0 ? nullptr : host_.state().vlan_link(ports_[key.port].index, key.vlan);
    result.interface = key.vlan == 0 ? ports_[key.port].index : tagged == nullptr ? 0 : tagged->index;
    if (!ports_[key.port].carrier) return Reach::NoCarrier;
  }
  if (is_routed(key.type) && !(options.peer_mac && key.port != kNoPort)) {
    if (!key.local.empty() && !host_.state().has_address(key.local, 0)) return Reach::NoAddress;
    const auto route = host_.route(key.peer, key.local, result.interface);
    if (!route || (key.port != kNoPort && route->interface != result.interface)) return Reach::NoRoute;
    if (!leave_by(route->interface, path.port, path.vlan)) return Reach::NoRoute;
    if (!ports_[path.port].carrier) return Reach::NoCarrier;
    result.interface = route->interface;
    result.next_hop = route->gateway;
    source = route->source;
  }
  if (result.next_hop.empty()) result.next_hop = key.peer;
  path.own_mac = ports_[path.port].mac;
  return Reach::Ready;
}

Reach PathResolver::choose_source(const SessionKey& key, const IpAddress& suggested,
                                  const Resolution& previous, Resolution& result) const {
  const HostState& state = host_.state();
  IpAddress& local = result.path.local;
  // If the configured address goes away, no other stands in for it.
  if (!key.local.empty())
    return state.has_address(key.local, result.interface) ? Reach::Ready : Reach::NoAddress;
  // A peer may know the session by our address, so it stays for as long as the host has it.
  if (state.has_address(local, result.interface) &&
      (is_routed(key.type) || previous.interface == result.interface)) {
    return Reach::Ready;
  }
  local = suggested;
  if (local.empty() && result.interface != 0) {
    if (const auto facing = state.address_facing(key.peer, result.interface)) {
      local = facing->second;
    } else if (const auto route = host_.route(key.peer, {}, result.interface)) {
      local = route->source;
    }
  }
  if (!state.has_address(local, result.interface)) local = {};
  return local.empty() ? Reach::NoAddress : Reach::Ready;
}

Reach PathResolver::find_mac(const Resolution& previous, Resolution& result) const {
  MacAddress& mac = result.path.next_hop_mac;
  mac = host_.state().neighbour({result.interface, result.next_hop}).mac;
  // Whether the peer is alive is for BFD to say, not for ARP.
  if (mac.empty() && previous.interface == result.interface && previous.next_hop == result.next_hop &&
      previous.reach == Reach::Ready) {
    mac = previous.path.next_hop_mac;
  }
  return mac.empty() ? Reach::NoNeighbour : Reach::Ready;
}

Resolution PathResolver::resolve(const SessionKey& key, const SessionOptions& options,
                                 const Resolution& previous) const {
  Resolution result{.path = {.peer = key.peer,
                             .local = key.local.empty() ? previous.path.local : key.local,
                             .port = key.port,
                             .vlan = key.vlan,
                             .type = key.type,
                             .any_local = key.local.empty()}};
  Path& path = result.path;
  if (options.echo_source && options.echo_source->family() == key.peer.family())
    path.echo_source = *options.echo_source;

  IpAddress source;
  Reach& reach = result.reach;
  reach = choose_port(key, options, result, source);
  const bool self_contained = options.peer_mac && !key.local.empty();
  if (reach == Reach::Ready && !self_contained) reach = choose_source(key, source, previous, result);
  if (reach != Reach::Ready || options.peer_mac) result.next_hop = {};
  if (reach == Reach::Ready && options.peer_mac) path.next_hop_mac = *options.peer_mac;
  if (reach == Reach::Ready && !options.peer_mac) reach = find_mac(previous, result);

  if (reach == Reach::Ready) {
    path.state = PathStatus::Ready;
  } else if (!is_routed(key.type) && (reach == Reach::NoInterface || reach == Reach::NoCarrier)) {
    path.state = PathStatus::Broken;
  } else if (is_routed(key.type) && reach == Reach::NoNeighbour && previous.path.state == PathStatus::Ready &&
             previous.path.local == path.local && ports_[previous.path.port].carrier) {
    path = previous.path;  // The route has moved. Use the old one until the new next hop has answered.
  }
  return result;
}

}  // namespace bfdx
