#pragma once

#include <gtest/gtest.h>

#include "control/host/path_resolver.h"
#include "control/host/placement.h"
#include "tests/support/frames.h"

namespace bfdx::test {

/// Ports 0 and 1 are eth0 and eth1, interfaces 10 and 11. Interface 20, eth0.7, is VLAN 7 on the first.
class FakeHost : public testing::Test, public Host {
 protected:
  FakeHost() {
    add_link(10, "eth0", {.mac = mac_of(0)});
    add_link(11, "eth1", {.mac = mac_of(1)});
    add_link(20, "eth0.7", {.mac = mac_of(0), .kind = LinkKind::Vlan, .parent = 10, .tag = {7}});
    add_address("192.0.2.1", 10);
    add_address("198.51.100.1", 11);
    add_address("203.0.113.1", 20);
  }

  const HostState& state() const override { return host; }
  void catch_up() override {}
  std::optional<Route> route(const Flow& flow) override {
    asked = flow;
    return kernel_route;
  }
  bool holds_back(const Flow& /*flow*/) const override { return ipsec; }
  void ask_about(const OnLink& /*neighbour*/, Ask /*ask*/) override {}
  void add_static_neighbour(const OnLink& /*neighbour*/, const MacAddress& /*mac*/) override {}

  void add_link(IfIndex index, std::string_view name, Link link) {
    link.index = index;
    link.name = InterfaceName{name};
    link.up = link.carrier = true;
    host.links.set(link);
  }
  template <typename T>
  void change(IfIndex index, T Link::* member, std::type_identity_t<T> value) {
    Link link = *host.links.find(index);
    link.*member = value;
    host.links.set(link);
  }
  void add_address(const char* address, IfIndex interface) {
    host.addresses.set({ip(address), interface, ip(address), 24});
  }
  void remove_address(const char* address, IfIndex interface) {
    host.addresses.erase({ip(address), interface, ip(address), 24});
  }
  void add_neighbour(const char* address, IfIndex interface, int mac) {
    host.neighbours[{interface, ip(address)}] = {mac_of(mac), NeighbourState::Reachable};
  }
  Reach resolve() {
    placed = place(stack, key, placed, up);
    return (result = resolve_path(*this, stack, {placed, options, source_port, up}, result)).reach;
  }

  HostState host;
  std::optional<Route> kernel_route;
  Flow asked;
  bool ipsec = false;
  std::vector<PortLink> ports{{InterfaceName{"eth0"}, 10, mac_of(0), true},
                              {InterfaceName{"eth1"}, 11, mac_of(1), true}};
  InterfaceStack stack{host, ports};
  SessionKey key{.peer = ip("192.0.2.2"), .interface = InterfaceName{"eth0"}, .naming = Naming::Port};
  SessionKey placed;
  SessionOptions options;
  std::uint16_t source_port = 50000;
  bool up = false;
  Resolution result;
};

}  // namespace bfdx::test
