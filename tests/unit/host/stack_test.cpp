// VLANs, macvlans, bonds and bridges, in both directions.
#include "control/host/reception.h"
#include "tests/unit/host/fake_host.h"

namespace bfdx::test {
namespace {

class Stack : public FakeHost {
 protected:
  static constexpr IfIndex kMaster = 30;

  /// Makes both ports members of "master", which has the address and the neighbour.
  void enslave(Link master) {
    master.mac = mac_of(8);
    add_link(kMaster, "master", master);
    host.links.erase(20);
    for (const IfIndex member : {10, 11}) {
      change(member, &Link::master, kMaster);
      change(member, &Link::standing, Standing::InUse);
      host.bridging[member] = {.forwarding = true};
    }
    remove_address("192.0.2.1", 10);
    add_address("192.0.2.1", kMaster);
    add_neighbour("192.0.2.2", kMaster, 5);
  }

  /// Whether the session's worker would take such a frame for one on its link.
  bool hears(PortId port, const MacAddress& mac, const std::vector<std::uint16_t>& tags = {}) const {
    const Ingress ingress = plan_reception(stack, {}).ingress;
    Datagram datagram{
        .envelope = {.destination_mac = mac, .vlan = tags.empty() ? std::uint16_t{0} : tags[0]}};
    for (const std::uint16_t tag : tags) datagram.tags = with_inner_tag(datagram.tags, tag);
    Place place;
    return std::ranges::count(ingress.ports[port].macs, mac) != 0 &&
           ingress.locate(port, datagram, place) == DropReason::None && place.link == result.path.link();
  }

  int port() { return resolve() == Reach::Ready ? result.path.port : -1; }
};

TEST_F(Stack, AVlanIsOneSessionByEveryName) {
  const IpAddress peer = ip("203.0.113.2");
  const SessionKey by_tag{.peer = peer, .interface = InterfaceName{"eth0"}, .vlan = 7};
  for (const SessionKey& given :
       {by_tag, SessionKey{.peer = peer}, SessionKey{.peer = peer, .interface = InterfaceName{"eth0.7"}}})
    EXPECT_EQ(identity_of(place(stack, given)), by_tag);
  key = by_tag;
  add_neighbour("203.0.113.2", 20, 5);
  EXPECT_EQ(port(), 0);
  EXPECT_EQ(std::pair(result.path.local, int{result.path.vlan}), std::pair(ip("203.0.113.1"), 7));
  EXPECT_TRUE(hears(0, mac_of(0), {7}) && !hears(0, mac_of(0)) && !hears(1, mac_of(1), {7}));
}

TEST_F(Stack, TagsGoOnFromTheInsideOut) {
  change(20, &Link::tag, {7, kEtherTypeServiceVlan});
  add_link(21, "inner", {.mac = mac_of(0), .kind = LinkKind::Vlan, .parent = 20, .tag = {8}});
  key = {.peer = ip("10.0.0.2"), .interface = InterfaceName{"inner"}, .local = ip("10.0.0.1")};
  options.peer_mac = mac_of(5);
  ASSERT_EQ(port(), 0);
  EXPECT_EQ(result.path.shims->tags, (std::vector<VlanTag>{{7, kEtherTypeServiceVlan}, {8}}));
  EXPECT_TRUE(hears(0, mac_of(0), {7, 8}) && !hears(0, mac_of(0), {8, 7}) && !hears(0, mac_of(0), {7}));
}

TEST_F(Stack, AnAddressOnAMacvlanTakesTheSessionThere) {
  add_link(21, "vrrp", {.mac = mac_of(7), .kind = LinkKind::Macvlan, .parent = 10});
  add_address("192.0.2.254", 21);
  add_neighbour("192.0.2.2", 21, 5);
  key.local = ip("192.0.2.254");
  EXPECT_EQ(port(), 0);
  EXPECT_EQ(result.path.own_mac, mac_of(7));
  EXPECT_TRUE(hears(0, mac_of(7)) && hears(0, mac_of(0)));
}

TEST_F(Stack, ABondSpreadsFlowsAndLosingAMemberMovesOnlyItsOwn) {
  enslave({.kind = LinkKind::Bond});
  std::array<int, 2> flows{};
  for (source_port = 50000; source_port < 50100; ++source_port) {
    const int first = port();
    ++flows.at(first);
    ports[1 - first].carrier = false;
    EXPECT_EQ(port(), first);
    std::swap(ports[0].carrier, ports[1].carrier);
    EXPECT_EQ(port(), 1 - first);
    ports[first].carrier = true;
  }
  EXPECT_GT(std::min(flows[0], flows[1]), 25);
  EXPECT_TRUE(hears(0, mac_of(8)) && hears(1, mac_of(8)));
  ports[0].carrier = ports[1].carrier = false;
  resolve();
  EXPECT_EQ(result.path.state, PathStatus::Broken);
}

TEST_F(Stack, OnlyAFailoverBondUsesAStandbyAndOnlyOnceTheActiveMemberIsLost) {
  enslave({.kind = LinkKind::Bond, .fails_over = true});
  change(10, &Link::standing, Standing::Standby);
  EXPECT_EQ(port(), 1);
  ports[1].carrier = false;
  EXPECT_EQ(port(), 0);
  change(kMaster, &Link::fails_over, false);
  EXPECT_EQ(resolve(), Reach::NoMember);
}

TEST_F(Stack, AStandbyDoesNotStandInForAnActiveMemberThatIsNoPort) {
  enslave({.kind = LinkKind::Bond, .fails_over = true});
  change(10, &Link::standing, Standing::Standby);
  ports.pop_back();
  EXPECT_EQ(resolve(), Reach::NoMember);
}

TEST_F(Stack, ASessionThatNeedsNothingOfTheKernelStaysOnItsMember) {
  enslave({.kind = LinkKind::Bond});
  change(10, &Link::standing, Standing::Standby);
  key.local = ip("192.0.2.1");
  key.naming = Naming::Wire;
  options.peer_mac = mac_of(5);
  EXPECT_EQ(port(), 0);
  EXPECT_EQ(result.path.link(), link_on(0, 0));
}

TEST_F(Stack, ABridgeSendsWhereItHasLearntAndGoesOnWhenItForgets) {
  enslave({.kind = LinkKind::Bridge});
  EXPECT_EQ(resolve(), Reach::NoMember);
  host.stations[{kMaster, 0, mac_of(5)}] = 11;
  EXPECT_EQ(port(), 1);
  host.stations.clear();
  EXPECT_EQ(port(), 1);
  host.bridging[11].forwarding = false;
  EXPECT_EQ(port(), 0) << "the only way left";
  EXPECT_TRUE(plan_reception(stack, {}).intakes[0].bridged);
}

TEST_F(Stack, AFilteringBridgeTagsByPort) {
  enslave({.kind = LinkKind::Bridge, .filtered_tags = kEtherTypeVlan});
  add_link(31, "master.9", {.mac = mac_of(8), .kind = LinkKind::Vlan, .parent = kMaster, .tag = {9}});
  host.bridging[kMaster] = host.bridging[11] = {.forwarding = true, .vlans = {{5, 10}}};
  host.bridging[10] = {.forwarding = true, .pvid = 9, .vlans = {{9, 9, true}}};
  add_address("10.0.9.1", 31);
  add_neighbour("10.0.9.2", 31, 5);
  key.peer = ip("10.0.9.2");
  for (const int member : {0, 1}) {
    host.stations[{kMaster, 9, mac_of(5)}] = 10 + member;
    EXPECT_EQ(port(), member);
    EXPECT_EQ(result.path.vlan, member == 0 ? 0 : 9);
  }
  EXPECT_TRUE(hears(0, mac_of(8)) && hears(1, mac_of(8), {9}) && !hears(1, mac_of(8)));
}

TEST_F(Stack, ARingOfDevicesLeadsNowhere) {
  add_link(40, "a", {.kind = LinkKind::Macvlan, .parent = 41});
  add_link(41, "b", {.kind = LinkKind::Macvlan, .parent = 40});
  key.interface = InterfaceName{"a"};
  EXPECT_EQ(resolve(), Reach::NoPort);
  EXPECT_EQ(plan_reception(stack, {}).intakes[0].interfaces, (std::vector<IfIndex>{10, 20}));
}

TEST_F(Stack, AVrfIsEvidentOnlyFromAnAddressThatNoOtherHas) {
  add_link(30, "red", {.kind = LinkKind::Vrf});
  change(11, &Link::master, 30);
  key = {.peer = ip("10.0.0.9"), .type = SessionType::Multihop, .local = ip("198.51.100.1")};
  EXPECT_EQ(evident_vrf(host, key), InterfaceName{"red"});
  add_address("198.51.100.1", 10);
  EXPECT_EQ(evident_vrf(host, key), std::nullopt);
}

}  // namespace
}  // namespace bfdx::test
