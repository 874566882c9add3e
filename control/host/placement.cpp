#include "control/host/placement.h"

namespace bfdx {
namespace {

class Placement {
 public:
  Placement(const InterfaceStack& stack, const SessionKey& given)
      : stack_{stack}, host_{stack.host()}, links_{host_.links}, given_{given} {}

  SessionKey of_routed() const {
    const Link* named = links_.named(given_.interface);
    if (named == nullptr) return given_;
    const Link* link = given_.naming == Naming::Wire ? nullptr : top_of(*named);
    SessionKey key = link == nullptr ? given_ : key_on(*link);
    if (key.vrf.empty()) key.vrf = links_.name_of_vrf(links_.vrf_of(link == nullptr ? *named : *link));
    return key;
  }

  SessionKey of_named() const {
    const Link* named = links_.named(given_.interface);
    if (named == nullptr) return given_;
    const Link* top = given_.naming == Naming::Wire ? vlan_on(*named) : top_of(*named);
    if (given_.naming == Naming::Wire || (top != nullptr && has_address(*top)))
      return top == nullptr ? given_ : key_on(*top);
    // The address may be on a macvlan, or on the VLAN that a bridge puts the port's frames in.
    const Link* addressed = find_addressed([&](const Link& link) { return shares_wire(link, *named); });
    if (addressed != nullptr) return key_on(*addressed);
    return top == nullptr ? given_ : key_on(*top);
  }

  SessionKey of_unnamed(const SessionKey& last, bool stay) const {
    SessionKey as_before = given_;
    as_before.interface = last.interface;
    as_before.vlan = last.vlan;
    if (stay && !last.interface.empty()) return as_before;

    const auto vrf = links_.vrf_named(given_.vrf);
    const auto in_vrf = [&](const Link& link) {
      return links_.vrf_of(link) == vrf && stack_.stands_on_ports(link);
    };
    const Link* link = find_addressed(in_vrf);
    if (link == nullptr && given_.vrf.empty())
      link = find_addressed([&](const Link& each) { return stack_.stands_on_ports(each); });
    // A port is no substitute for an interface that stands on none.
    if (link == nullptr) {
      link = find_addressed(
          [&](const Link& each) { return links_.vrf_of(each) == vrf && each.kind != LinkKind::Loopback; });
    }
    if (link != nullptr) return key_on(*link);
    if (!last.interface.empty()) return as_before;

    const auto in_use = [](const PortLink& port) { return !port.name.empty() && !port.leaving; };
    if (std::ranges::count_if(stack_.ports(), in_use) != 1) return given_;
    SessionKey on_port = given_;
    on_port.interface = std::ranges::find_if(stack_.ports(), in_use)->name;
    const Link* port = links_.named(on_port.interface);
    if (port == nullptr) return on_port;
    return given_.vrf.empty() || in_vrf(*top_of(*port)) ? key_on(*top_of(*port)) : given_;
  }

 private:
  using Test = std::function<bool(const Link&)>;

  /// The device for the key's tag on `link`, or null.
  const Link* vlan_on(const Link& link) const {
    return given_.vlan == 0 ? &link : links_.vlan_on(link.index, {given_.vlan});
  }

  /// A member has no addresses, so it stands for its master. Null if no device has the key's tag.
  const Link* top_of(const Link& link) const {
    const Link* top = vlan_on(link);
    const Link* untagged = &link;
    for (std::size_t depth = 0; depth < kMostTags; ++depth) {
      const Link* master = links_.master_of(top != nullptr ? *top : *untagged);
      if (master == nullptr) break;
      top = top != nullptr ? master : vlan_on(*(untagged = master));
    }
    return top;
  }

  bool has_address(const Link& link) const {
    return given_.local.empty() ? host_.addresses.facing(given_.peer, link.index).has_value()
                                : host_.addresses.is_on(given_.local, link.index);
  }

  /// The interface on the peer's subnet. Of several, the one with the session's own address.
  const Link* find_addressed(const Test& test) const {
    const auto passes = [&](IfIndex index) {
      const Link* link = links_.find(index);
      return link != nullptr && test(*link);
    };
    const IfIndex own = host_.addresses.interface_with(given_.local, [&](IfIndex index) {
      return host_.addresses.facing(given_.peer, index) && passes(index);
    });
    if (own != 0) return links_.find(own);
    // Every interface is on that subnet.
    if (given_.peer.is_link_local()) return nullptr;
    const auto facing = host_.addresses.facing(given_.peer, passes);
    return facing ? links_.find(facing->first) : nullptr;
  }

  bool shares_wire(const Link& upper, const Link& named) const {
    if (!stack_.rests_on(upper, [&](const Link& link) { return link.index == named.index; })) return false;
    const std::vector<Wire> wires = stack_.ways_in(upper);
    const auto named_wires =
        stack_.ways_in(named, std::vector<VlanTag>(given_.vlan == 0 ? 0 : 1, {given_.vlan}));
    return std::ranges::find_first_of(wires, named_wires) != wires.end();
  }

  SessionKey key_on(const Link& link) const {
    const Link* port = stack_.port_beneath_vlan(link);
    SessionKey key = given_;
    key.interface = port != nullptr ? port->name : link.name;
    key.vlan = port != nullptr ? link.tag.id : 0;
    if (key.interface != given_.interface) key.naming = Naming::Interface;
    return key;
  }

  const InterfaceStack& stack_;
  const HostState& host_;
  const LinkTable& links_;
  const SessionKey& given_;
};

}  // namespace

SessionKey place(const InterfaceStack& stack, const SessionKey& given, const SessionKey& last, bool stay) {
  if (traits_of(given.type).on_member) return given;
  const Placement placement{stack, given};
  if (is_routed(given.type)) return placement.of_routed();
  return given.interface.empty() ? placement.of_unnamed(last, stay) : placement.of_named();
}

std::optional<InterfaceName> evident_vrf(const HostState& host, const SessionKey& key) {
  std::set<IfIndex> vrfs;
  const auto note = [&](IfIndex index) {
    if (const Link* link = host.links.find(index)) vrfs.insert(host.links.vrf_of(*link));
    return false;
  };
  if (!key.local.empty()) {
    host.addresses.interface_with(key.local, note);
  } else if (!is_routed(key.type)) {
    host.addresses.facing(key.peer, note);
  }
  return vrfs.size() == 1 ? std::optional{host.links.name_of_vrf(*vrfs.begin())} : std::nullopt;
}

}  // namespace bfdx
