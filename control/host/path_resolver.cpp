#include "control/host/path_resolver.h"

#include "dataplane/engine/discriminators.h"
#include "dataplane/protocol/frame.h"

namespace bfdx {
namespace {

class Resolver {
 public:
  Resolver(Host& host, const InterfaceStack& stack, const Traveller& session, const Resolution& previous)
      : host_{host},
        state_{host.state()},
        stack_{stack},
        session_{session},
        key_{session.key},
        options_{session.options},
        previous_{previous} {}

  Resolution run() && {
    path_ = {.peer = key_.peer,
             .local = key_.local,
             .vlan = key_.vlan,
             .type = key_.type,
             .any_local = key_.local.empty()};
    result_.reach = traits_of(key_.type).on_member ? find_way_on_member() : find_way();
    if (result_.reach == Reach::Ready && !fits()) result_.reach = Reach::TooLarge;
    if (path_.local.empty() && result_.reach != Reach::NoAddress) path_.local = previous_.path.local;
    if (result_.reach != Reach::Ready && result_.reach != Reach::NoNeighbour &&
        result_.reach != Reach::NoMember)
      result_.next_hop = {};
    if (options_.peer_mac) result_.next_hop = {};
    judge();
    return std::move(result_);
  }

 private:
  bool routed() const { return is_routed(key_.type); }
  bool self_contained() const { return options_.peer_mac && !key_.local.empty(); }

  Reach find_way() {
    if (const Reach reach = find_interface(); reach != Reach::Ready) return reach;
    result_.next_hop = key_.peer;
    const bool by_route = routed() && (!options_.peer_mac || link_ == nullptr);
    if (by_route) {
      // A dead link explains more than the routes that it took along.
      if (link_ != nullptr && leave() == Reach::NoCarrier) return Reach::NoCarrier;
      if (const Reach reach = follow_route(); reach != Reach::Ready) return reach;
    }
    find_mac();
    const Reach way = leave();
    if (way == Reach::NoPort || way == Reach::NoCarrier) return way;
    if (!by_route && !self_contained() && !choose_source()) return Reach::NoAddress;
    if (host_.holds_back(flow_from(path_.local))) return Reach::Ipsec;
    return path_.next_hop_mac.empty() ? Reach::NoNeighbour : way;
  }

  Reach find_way_on_member() {
    path_.port = stack_.port_named(key_.interface);
    link_ = state_.links.named(key_.interface);
    if (link_ == nullptr) return Reach::NoInterface;
    result_.interface = link_->index;
    path_.next_hop_mac = kMicroMac;
    if (const Reach way = leave(); way != Reach::Ready) return way;
    // The address is the bond's, or that of a VLAN or a bridge on it.
    const auto over_member = [&](IfIndex index) {
      const Link* upper = state_.links.find(index);
      return upper != nullptr &&
             stack_.rests_on(*upper, [&](const Link& each) { return each.index == link_->index; });
    };
    const auto facing = state_.addresses.facing(key_.peer, over_member);
    if (facing) result_.vrf = state_.links.vrf_of(*state_.links.find(facing->first));
    if (path_.local.empty() && facing) path_.local = facing->second;
    return path_.local.empty() ? Reach::NoAddress : Reach::Ready;
  }

  bool fits() {
    if (!options_.pdu_size) return true;
    const auto or_any = [](unsigned mtu) { return mtu == 0 ? UINT16_MAX : mtu; };
    const unsigned port_mtu = or_any(stack_.ports()[path_.port].mtu);
    const std::size_t headers = (key_.peer.family() == Family::V6 ? kIpv6Size : kIpv4Size) + kUdpSize +
                                kShimSize * shims_.labels.size();
    const unsigned mtu = std::min(or_any(link_->mtu), port_mtu);
    if (headers + *options_.pdu_size <= mtu) return true;
    result_.largest_pdu = static_cast<std::uint16_t>(mtu - std::min<std::size_t>(mtu, headers));
    result_.limited_by_port = port_mtu < link_->mtu;
    return false;
  }

  Reach find_interface() {
    const std::optional<IfIndex> wanted_vrf = state_.links.vrf_named(key_.vrf);
    result_.vrf = wanted_vrf.value_or(0);
    // No packet may find it in the default VRF meanwhile.
    if (routed()) path_.device = wanted_vrf.value_or(~IfIndex{0});
    if (key_.interface.empty())
      return !wanted_vrf ? Reach::NoVrf : routed() ? Reach::Ready : Reach::NoInterface;

    path_.port = stack_.port_named(key_.interface);
    link_ = state_.links.named(key_.interface);
    if (link_ == nullptr || (path_.port != kNoPort && stack_.ports()[path_.port].index == 0))
      return Reach::NoInterface;
    if (const Link* tagged = key_.vlan == 0 ? link_ : state_.links.vlan_on(link_->index, {key_.vlan})) {
      link_ = tagged;
      result_.interface = link_->index;
    } else if (path_.port == kNoPort) {
      return stack_.stands_on_ports(*link_) ? Reach::NoInterface : Reach::NoPort;
    }
    result_.vrf = state_.links.vrf_of(*link_);
    if (!key_.vrf.empty() && wanted_vrf != result_.vrf) {
      path_.port = kNoPort;
      return Reach::NoVrf;
    }
    if (!routed()) {
      path_.device = stack_.device_for(*link_);
      path_.any_local &= link_->kind != LinkKind::Macvlan;  // Its parent may have a session to the same peer.
    }
    return Reach::Ready;
  }

  Flow flow_from(const IpAddress& local) const {
    return {.peer = key_.peer,
            .local = local,
            .device = key_.interface.empty() ? result_.vrf : result_.interface,
            .source_port = session_.source_port,
            .destination_port = traits_of(key_.type).udp_port,
            .dscp = options_.dscp.value_or(SessionSettings{}.dscp)};
  }

  std::optional<Route> route_from(const IpAddress& local) const {
    Flow flow = flow_from(local);
    std::optional<Route> route = host_.route(flow);
    // A route that leads to a VRF's device is looked up again there.
    const Link* link = route ? state_.links.find(route->interface) : nullptr;
    if (link == nullptr || link->kind != LinkKind::Vrf || link->index == flow.device) return route;
    flow.device = link->index;
    return host_.route(flow);
  }

  bool is_ours(const IpAddress& address) const {
    return address.is_unicast() && state_.has_address(address, result_.interface, result_.vrf);
  }

  /// Returns whether there is an address to send from.
  bool choose_source() {
    // If the configured address goes away, no other stands in for it.
    if (!key_.local.empty()) return is_ours(key_.local);
    IpAddress best;
    if (const auto facing = routed() ? std::nullopt : state_.addresses.facing(key_.peer, result_.interface)) {
      best = facing->second;
    } else if (const auto route =
                   key_.interface.empty() || result_.interface != 0 ? route_from({}) : std::nullopt) {
      best = route->source;
    }
    if (!is_ours(best)) best = {};
    const IpAddress& last = previous_.path.local;
    // While an interface is renumbered, it may have only its link-local address.
    const bool stopgap = last.is_link_local() && !best.empty() && !best.is_link_local();
    const bool keep =
        session_.up && !stopgap && is_ours(last) && (routed() || previous_.interface == result_.interface);
    path_.local = keep ? last : best;
    result_.source_outdated = path_.local != best;
    return !path_.local.empty();
  }

  Reach follow_route() {
    if (!choose_source()) return key_.local.empty() && !route_from({}) ? Reach::NoRoute : Reach::NoAddress;
    std::optional<Route> route = route_from(path_.local);
    if (!route || (link_ != nullptr && route->interface != result_.interface)) return Reach::NoRoute;
    link_ = state_.links.find(route->interface);
    if (link_ == nullptr) return Reach::NoRoute;
    result_.interface = link_->index;
    if (!route->gateway.empty()) result_.next_hop = route->gateway;
    result_.wrapping = route->wrapping;
    shims_.labels = std::move(route->labels);
    shims_.label_ttl = route->label_ttl;
    return route->wrapping == Wrapping::None ? Reach::Ready : Reach::Encapsulated;
  }

  void find_mac() {
    MacAddress& mac = path_.next_hop_mac;
    if (link_->tunnel) {
      const PortId port = stack_.port_at(link_->index);
      if (port != kNoPort) mac = stack_.ports()[port].mac;
      result_.next_hop = {};
      return;
    }
    mac = options_.peer_mac.value_or(state_.neighbour({result_.interface, result_.next_hop}).mac);
    // Whether the peer is alive is for BFD to say, not for ARP.
    if (mac.empty() && previous_.interface == result_.interface && previous_.next_hop == result_.next_hop &&
        previous_.reach != Reach::NoNeighbour) {
      mac = previous_.path.next_hop_mac;
    }
  }

  /// Fills in the port, our MAC and the shims.
  Reach leave() {
    const InterfaceStack::Parcel parcel{
        .destination = path_.next_hop_mac,
        .flow = scramble(session_.source_port),
        .last_port = previous_.reach == Reach::Ready && previous_.path.next_hop_mac == path_.next_hop_mac
                         ? previous_.path.port
                         : kNoPort};
    // A tag for which the kernel has no device.
    std::vector<VlanTag> tags(result_.interface == 0 ? 1 : 0, {key_.vlan});
    InterfaceStack::WayOut way = stack_.way_out(*link_, parcel, std::move(tags));
    result_.half_deaf = way.half_deaf;
    path_.port = way.wire.port;
    path_.own_mac = link_->tunnel ? path_.next_hop_mac : link_->mac;
    path_.vlan = way.wire.tags.empty() ? 0 : way.wire.tags.front().id;
    shims_.tags = std::move(way.wire.tags);
    const bool plain =
        shims_.labels.empty() &&
        (shims_.tags.empty() || (shims_.tags.size() == 1 && shims_.tags.front().type == kEtherTypeVlan));
    const bool same = previous_.shims && *previous_.shims == shims_;
    result_.shims = plain ? nullptr : same ? previous_.shims : std::make_shared<const Shims>(shims_);
    path_.shims = result_.shims.get();
    return way.reach;
  }

  void judge() {
    const Reach reach = result_.reach;
    const bool was_sending = previous_.path.state == PathStatus::Ready;
    const PortLink* last_port = was_sending ? &stack_.ports()[previous_.path.port] : nullptr;
    const bool port_lost = reach == Reach::NoPort || reach == Reach::NoInterface;
    result_.withdrawn = port_lost && (previous_.withdrawn || (last_port != nullptr && last_port->leaving));
    // The route has moved. The old one serves until the new next hop has answered.
    const bool moving = routed() && reach == Reach::NoNeighbour && previous_.path.local == path_.local;

    if (reach == Reach::Ready) {
      path_.state = PathStatus::Ready;
    } else if (last_port != nullptr && last_port->carrier &&
               (moving || (result_.withdrawn && last_port->leaving))) {
      path_ = previous_.path;
      result_.shims = previous_.shims;
    } else if (!routed() && (reach == Reach::NoInterface || reach == Reach::NoCarrier) &&
               !result_.withdrawn) {
      path_.state = PathStatus::Broken;
    }
  }

  Host& host_;
  const HostState& state_;
  const InterfaceStack& stack_;
  const Traveller& session_;
  const SessionKey& key_;
  const SessionOptions& options_;
  const Resolution& previous_;
  Resolution result_;
  Path& path_ = result_.path;
  const Link* link_ = nullptr;  ///< By which its frames leave, or the port of a tag that has no device.
  Shims shims_;
};

}  // namespace

Resolution resolve_path(Host& host, const InterfaceStack& stack, const Traveller& session,
                        const Resolution& previous) {
  return Resolver{host, stack, session, previous}.run();
}

}  // namespace bfdx
