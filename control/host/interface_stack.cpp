#include "control/host/interface_stack.h"

#include "dataplane/engine/discriminators.h"

namespace bfdx {
namespace {

using WayOut = InterfaceStack::WayOut;
using Tags = std::vector<VlanTag>;

Tags with_outer(VlanTag tag, Tags tags) {
  if (tag.id != 0) tags.insert(tags.begin(), tag);
  return tags;
}

/// Of the members that cannot be used, the one that came nearest says why.
void note_unusable(WayOut& nearest, WayOut way) {
  const auto nearness = [](Reach reach) {
    return reach == Reach::NoPort ? 0 : reach == Reach::NoCarrier ? 1 : 2;
  };
  if (way.reach == Reach::Ready) way.reach = Reach::NoMember;
  if (nearness(way.reach) > nearness(nearest.reach)) nearest = std::move(way);
}

}  // namespace

PortId InterfaceStack::port_at(IfIndex index) const {
  const auto found = std::ranges::find(ports_, index, &PortLink::index);
  return index == 0 || found == ports_.end() || found->leaving ? kNoPort
                                                               : static_cast<PortId>(found - ports_.begin());
}

PortId InterfaceStack::port_named(const InterfaceName& name) const {
  const auto found = std::ranges::find(ports_, name, &PortLink::name);
  return name.empty() || found == ports_.end() || found->leaving
             ? kNoPort
             : static_cast<PortId>(found - ports_.begin());
}

bool InterfaceStack::rests_on(const Link& link, const std::function<bool(const Link&)>& test) const {
  return rests_on(link, test, 0);
}

bool InterfaceStack::rests_on(const Link& link, const std::function<bool(const Link&)>& test,
                              int depth) const {
  return test(link) ||
         (depth < kDeepest && std::ranges::any_of(
                                  host_.links.beneath(link),
                                  [&](const Link* lower) { return rests_on(*lower, test, depth + 1); }));
}

bool InterfaceStack::stands_on_ports(const Link& link) const {
  return rests_on(link, [this](const Link& each) { return port_named(each.name) != kNoPort; });
}

WayOut InterfaceStack::way_out(const Link& link, const Parcel& parcel, Tags tags) const {
  return descend(link, parcel, std::move(tags), 0);
}

WayOut InterfaceStack::descend(const Link& link, const Parcel& parcel, Tags tags, int depth) const {
  if (const PortId port = port_named(link.name); port != kNoPort) {
    const bool works = ports_[port].carrier && ports_[port].index == link.index;
    return {works ? Reach::Ready : Reach::NoCarrier, {port, std::move(tags)}};
  }
  if (depth == kDeepest) return {};
  WayOut way;
  if (link.kind == LinkKind::Bond) {
    way = through_bond(link, parcel, tags, depth);
  } else if (link.kind == LinkKind::Bridge) {
    way = through_bridge(link, parcel, std::move(tags), depth);
  } else if (const Link* parent = host_.links.find(link.parent)) {
    way = descend(*parent, parcel, with_outer(link.tag, std::move(tags)), depth + 1);
  }
  // Its own carrier would only follow the ports', and late.
  if (!link.up && way.reach != Reach::NoPort) way.reach = Reach::NoCarrier;
  return way;
}

WayOut InterfaceStack::through_bond(const Link& bond, const Parcel& parcel, const Tags& tags,
                                    int depth) const {
  WayOut best;
  std::tuple<Standing, bool, std::uint64_t> best_rank{};
  bool half_deaf = false;
  for (const Link* member : host_.links.beneath(bond)) {
    WayOut way = descend(*member, parcel, tags, depth + 1);
    half_deaf |= way.half_deaf ||
                 (way.reach == Reach::NoPort && member->carrier && member->standing == Standing::InUse);
    // The bond's monitor may take longer to notice a lost carrier than the peer's detection time. Until it
    // has, a standby serves.
    const bool serves =
        member->standing == Standing::InUse || (bond.fails_over && member->standing == Standing::Standby);
    if (way.reach != Reach::Ready || !serves || barred_.contains(member->index)) {
      note_unusable(best, std::move(way));
      continue;
    }
    // Where members have MACs of their own, the bond's belongs on one. Otherwise each flow has its own order
    // of members, so losing one moves no other flow.
    const std::tuple rank{member->standing, member->mac == bond.mac, scramble(parcel.flow + member->index)};
    if (rank < best_rank) continue;
    best = std::move(way);
    best_rank = rank;
  }
  if (half_deaf && std::get<Standing>(best_rank) != Standing::InUse) best.reach = Reach::NoMember;
  best.half_deaf = half_deaf;
  if (best.wire.port == kNoPort) return {};
  return best;
}

const Bridging& InterfaceStack::bridging_of(const Link& link) const {
  static const Bridging none;
  const auto found = host_.bridging.find(link.index);
  return found == host_.bridging.end() ? none : found->second;
}

std::optional<std::uint16_t> InterfaceStack::enter_bridge(const Link& bridge, Tags& tags) const {
  if (bridge.filtered_tags == 0) return 0;
  const Bridging& own = bridging_of(bridge);
  std::uint16_t vlan = own.pvid;
  if (!tags.empty() && tags.front().type == bridge.filtered_tags) {
    vlan = tags.front().id;
    tags.erase(tags.begin());
  }
  return own.find(vlan) != nullptr ? std::optional{vlan} : std::nullopt;
}

WayOut InterfaceStack::through_bridge(const Link& bridge, const Parcel& parcel, Tags tags, int depth) const {
  const std::optional<std::uint16_t> vlan = enter_bridge(bridge, tags);
  const auto carries = [&](const Link& member) {
    const Bridging& bridging = bridging_of(member);
    return vlan && bridging.forwarding && (*vlan == 0 || bridging.find(*vlan) != nullptr);
  };
  const auto through = [&](const Link& member) {
    const Bridging::Vlans* vlans = bridging_of(member).find(vlan.value_or(0));
    const bool tagged = vlans != nullptr && !vlans->untagged;
    WayOut way =
        descend(member, parcel, tagged ? with_outer({*vlan, bridge.filtered_tags}, tags) : tags, depth + 1);
    if (way.reach == Reach::Ready && !carries(member)) way.reach = Reach::NoMember;
    return way;
  };

  const auto station = host_.stations.find({bridge.index, vlan.value_or(0), parcel.destination});
  const Link* learnt = station == host_.stations.end() ? nullptr : host_.links.find(station->second);
  if (learnt != nullptr && learnt->master == bridge.index) {
    WayOut way = through(*learnt);
    if (way.reach == Reach::Ready || way.reach == Reach::NoPort) return way;
  }

  // The kernel would flood. We go on as before, or take the only way that there is.
  WayOut nearest;
  WayOut only;
  std::size_t ways = 0;
  for (const Link* member : host_.links.beneath(bridge)) {
    WayOut way = through(*member);
    if (way.reach == Reach::Ready && way.wire.port == parcel.last_port) return way;
    ways += carries(*member) && member->carrier ? 1 : 0;
    if (way.reach == Reach::Ready) only = way;
    note_unusable(nearest, std::move(way));
  }
  return ways == 1 && only.reach == Reach::Ready ? only : nearest;
}

std::vector<Wire> InterfaceStack::ways_in(const Link& link, Tags tags) const {
  std::vector<Wire> wires;
  collect(link, std::move(tags), wires, 0);
  return wires;
}

void InterfaceStack::collect(const Link& link, Tags tags, std::vector<Wire>& wires, int depth) const {
  if (const PortId port = port_at(link.index); port != kNoPort)
    return wires.push_back({port, std::move(tags)});
  if (depth == kDeepest) return;
  const auto from = [&](const Link& lower, const Tags& there) {
    // The lower device's own VLANs get their frames first.
    const bool taken = link.kind != LinkKind::Vlan && !there.empty() &&
                       host_.links.vlan_on(lower.index, there.front()) != nullptr;
    if (!taken) collect(lower, there, wires, depth + 1);
  };
  const std::optional<std::uint16_t> vlan = enter_bridge(link, tags);
  if (!vlan) return;
  for (const Link* lower : host_.links.beneath(link)) {
    if (*vlan == 0) {
      from(*lower, with_outer(link.tag, tags));
    } else if (const Bridging& bridging = bridging_of(*lower); bridging.find(*vlan) != nullptr) {
      from(*lower, with_outer({*vlan, link.filtered_tags}, tags));
      if (bridging.pvid == *vlan) from(*lower, tags);
    }
  }
}

const Link* InterfaceStack::port_beneath_vlan(const Link& link) const {
  if (link.kind != LinkKind::Vlan || link.tag.type != kEtherTypeVlan || port_named(link.name) != kNoPort)
    return nullptr;
  const Link* parent = host_.links.find(link.parent);
  return parent != nullptr && port_named(parent->name) != kNoPort ? parent : nullptr;
}

IfIndex InterfaceStack::device_for(const Link& link) const {
  if (port_named(link.name) != kNoPort) return 0;
  const Link* parent = link.kind == LinkKind::Macvlan ? host_.links.find(link.parent) : nullptr;
  const bool shares = parent != nullptr && host_.links.vrf_of(*parent) == host_.links.vrf_of(link);
  const Link& own = shares ? *parent : link;
  return port_named(own.name) != kNoPort || port_beneath_vlan(own) != nullptr ? 0 : own.index;
}

}  // namespace bfdx
