#include "control/host/reception.h"

namespace bfdx {
namespace {

template <typename T>
void put_in_order(std::vector<T>& list) {
  std::ranges::sort(list);
  list.erase(std::unique(list.begin(), list.end()), list.end());
}

class Planner {
 public:
  explicit Planner(const InterfaceStack& stack) : stack_{stack}, host_{stack.host()} {}

  Reception run(std::span<const IpAddress> borrowed, std::span<const PortVlan> vlans) && {
    for (const auto& [port, vlan] : vlans) plan_.intakes[port].vlans.push_back(vlan);
    for (const auto& [index, link] : host_.links.all()) {
      if (link.kind == LinkKind::Bridge) note_bridge(link);
      if (host_.links.master_of(link) == nullptr) add_interface(link);
    }
    add_addresses(borrowed);
    add_labels();
    for (PortId port = 0; port < static_cast<PortId>(stack_.ports().size()); ++port) finish(port);
    return std::move(plan_);
  }

 private:
  using Doors = std::map<std::pair<TagKey, MacAddress>, Place>;

  void note_bridge(const Link& bridge) {
    stack_.rests_on(bridge, [&](const Link& link) {
      const PortId port = stack_.port_at(link.index);
      if (port != kNoPort && link.index != bridge.index) plan_.intakes[port].bridged = true;
      return false;
    });
  }

  void add_interface(const Link& link) {
    const IfIndex device = stack_.device_for(link);
    const auto takes_labels = host_.takes_labels.find(link.index);
    for (const Wire& wire : stack_.ways_in(link)) {
      TagKey tags = 0;
      for (const VlanTag& tag : wire.tags) tags = with_inner_tag(tags, tag.id);
      const Place place{
          device != 0 ? link_of_device(device) : link_on(wire.port, static_cast<std::uint16_t>(tags)),
          host_.links.vrf_of(link), takes_labels != host_.takes_labels.end() && takes_labels->second};
      const MacAddress& port_mac = stack_.ports()[wire.port].mac;
      doors_[wire.port][{tags, link.tunnel ? port_mac : link.mac}] = place;
      // A bridge, and a bond that balances by ARP, also take what is sent to a member's own MAC.
      if (link.kind != LinkKind::Macvlan) doors_[wire.port].try_emplace({tags, port_mac}, place);
      plan_.intakes[wire.port].interfaces.push_back(link.index);
      if (!wire.tags.empty()) plan_.intakes[wire.port].vlans.push_back(wire.tags.front().id);
    }
  }

  void add_addresses(std::span<const IpAddress> borrowed) {
    auto& by_vrf = plan_.ingress.addresses.emplace();
    std::vector<IpAddress> all{borrowed.begin(), borrowed.end()};
    for (const InterfaceAddress& each : host_.addresses.all()) {
      const Link* link = host_.links.find(each.interface);
      if (link == nullptr || !each.address.is_unicast() || each.address.is_link_local()) continue;
      by_vrf.emplace_back(host_.links.vrf_of(*link), each.address);
      all.push_back(each.address);
    }
    put_in_order(by_vrf);
    put_in_order(all);
    if (all.size() <= Intake::kMostAddresses) common_.addresses = std::move(all);
  }

  void add_labels() {
    for (const auto& [label, vrf] : host_.popped) {
      plan_.ingress.popped.emplace_back(label, vrf);
      common_.labels.push_back(label);
      if (vrf != 0) common_.after_labels.push_back(vrf);
    }
    constexpr IfIndex kLoopback = 1;
    if (!host_.popped.empty()) common_.after_labels.push_back(kLoopback);
    put_in_order(common_.after_labels);
  }

  /// That of the topmost master, on which the addresses are.
  MacAddress usual_mac(const PortLink& port) const {
    MacAddress mac = port.mac;
    const Link* link = host_.links.find(port.index);
    for (std::size_t depth = 0; link != nullptr && depth < kMostTags; ++depth) {
      link = host_.links.master_of(*link);
      if (link != nullptr) mac = link->mac;
    }
    return mac;
  }

  void finish(PortId id) {
    const PortLink& port = stack_.ports()[id];
    if (port.index == 0) return;
    Ingress::OfPort& ingress = plan_.ingress.ports[id];
    Intake& intake = plan_.intakes[id];
    ingress.mac = usual_mac(port);
    ingress.macs = {port.mac, ingress.mac};
    for (const auto& [key, place] : doors_[id]) {
      const auto& [tags, mac] = key;
      ingress.macs.push_back(mac);
      if (tags > kHighestSingleTag || place != Place{link_on(id, static_cast<std::uint16_t>(tags))})
        ingress.doors.push_back({tags, mac, place});
    }
    if (std::ranges::any_of(ingress.doors, [](const Ingress::Door& door) { return door.place.takes_labels; }))
      intake.labels = common_.labels;
    put_in_order(ingress.macs);
    ingress.bridged = intake.bridged;
    intake.macs = ingress.macs;
    intake.addresses = common_.addresses;
    intake.after_labels = common_.after_labels;
    intake.interfaces.push_back(port.index);
    put_in_order(intake.interfaces);
    put_in_order(intake.vlans);
  }

  const InterfaceStack& stack_;
  const HostState& host_;
  Reception plan_;
  Intake common_;
  std::array<Doors, kMaxPorts> doors_;
};

}  // namespace

Reception plan_reception(const InterfaceStack& stack, std::span<const IpAddress> borrowed,
                         std::span<const PortVlan> vlans) {
  return Planner{stack}.run(borrowed, vlans);
}

}  // namespace bfdx
