#include <gtest/gtest.h>

#include "control/host/path_resolver.h"
#include "control/registry/claims.h"
#include "tests/support/frames.h"

namespace bfdx::test {
namespace {

Claim claim(OwnerKind kind, const SessionOptions& options) {
  return {{kind}, std::make_shared<const SessionOptions>(options)};
}

TEST(Claims, TheFastestTimersAndTheFirstOwnersOtherSettingsWin) {
  const std::array claims{
      claim(OwnerKind::Config, {.tx = 50ms, .rx = 10ms, .echo_tx = 0us, .multiplier = 5, .dscp = 10}),
      claim(OwnerKind::Bgp,
            {.tx = 20ms, .rx = 30ms, .echo_tx = 1ms, .multiplier = 3, .dscp = 20, .passive = true})};
  const SessionSettings expected{
      .tx = 20ms, .rx = 10ms, .echo_tx = 1ms, .multiplier = 3, .dscp = 10, .passive = true};
  EXPECT_EQ(merge_options(claims)->settings(SessionType::SingleHop), expected);
}

TEST(Claims, TheDetectionTimeIsTheShortestAskedForAndNoShorter) {
  const auto timers = [](const SessionOptions& config, const SessionOptions& bgp) {
    const auto merged =
        merge_options(std::array{claim(OwnerKind::Config, config), claim(OwnerKind::Bgp, bgp)})
            ->settings(SessionType::SingleHop);
    return std::pair{merged.tx.count(), int{merged.multiplier}};
  };
  EXPECT_EQ(timers({.tx = 500us, .multiplier = 50}, {.tx = 300ms, .multiplier = 3}), std::pair(500U, 50));
  EXPECT_EQ(timers({.tx = 100ms, .multiplier = 20}, {.tx = 310ms, .multiplier = 3}), std::pair(100'000U, 10));
  EXPECT_EQ(timers({}, {.tx = 1s, .multiplier = 5}), std::pair(300'000U, 3));
}

TEST(Claims, OnlyAnOperatorShutsASharedSession) {
  const auto shut = [](const std::vector<Claim>& claims) {
    return merge_options(claims)->settings(SessionType::SingleHop).shutdown;
  };
  EXPECT_TRUE(shut({claim(OwnerKind::Bgp, {.shutdown = true})}));
  EXPECT_FALSE(shut({claim(OwnerKind::Bgp, {.shutdown = true}), claim(OwnerKind::Ldp, {})}));
  EXPECT_FALSE(shut({claim(OwnerKind::Config, {}), claim(OwnerKind::Bgp, {.shutdown = true})}));
  EXPECT_TRUE(shut(
      {claim(OwnerKind::Config, {}), claim(OwnerKind::Api, {.shutdown = true}), claim(OwnerKind::Bgp, {})}));
}

/// Ports 0 and 1 are interfaces 10 and 11. Interface 20 is VLAN 7 on the first.
class Paths : public testing::Test, public Host {
 protected:
  Paths() {
    host.links[20] = {.index = 20, .parent = 10, .vlan = 7};
    add_address("192.0.2.1", 10);
    add_address("198.51.100.1", 11);
    add_address("203.0.113.1", 20);
  }

  const HostState& state() const override { return host; }
  std::optional<Route> route(const IpAddress&, const IpAddress&, IfIndex) override { return kernel_route; }
  void use_neighbour(const HostState::OnLink& /*key*/) override {}
  void add_static_neighbour(const HostState::OnLink& /*key*/, const MacAddress& /*mac*/) override {}
  void doubt_neighbour(const HostState::OnLink& /*key*/) override {}

  void add_address(const char* address, IfIndex interface) {
    host.addresses[ip(address)][interface] = {ip(address), 24};
  }
  void add_neighbour(const char* address, IfIndex interface, int mac) {
    host.neighbours[{interface, ip(address)}] = {mac_of(mac), NeighbourState::Reachable};
  }
  Reach resolve() { return (result = resolver.resolve(key, options, result)).reach; }

  HostState host;
  std::optional<Route> kernel_route;
  std::vector<PortLink> ports{{10, mac_of(0), true}, {11, mac_of(1), true}};
  PathResolver resolver{*this, ports};
  SessionKey key{.peer = ip("192.0.2.2"), .port = 0};
  SessionOptions options;
  Resolution result;
};

TEST_F(Paths, KeepTheLastMacWhenArpFails) {
  EXPECT_EQ(resolve(), Reach::NoNeighbour);
  EXPECT_EQ(result.path.state, PathStatus::Unresolved);
  add_neighbour("192.0.2.2", 10, 5);
  resolve();
  host.neighbours.clear();
  EXPECT_EQ(resolve(), Reach::Ready);
  EXPECT_EQ(std::pair(result.path.next_hop_mac, result.path.local), std::pair(mac_of(5), ip("192.0.2.1")));
}

TEST_F(Paths, KeepTheirSourceWhileTheHostHasIt) {
  resolve();
  add_address("192.0.2.0", 10);
  resolve();
  EXPECT_EQ(result.path.local, ip("192.0.2.1"));
  host.addresses.erase(ip("192.0.2.1"));
  resolve();
  EXPECT_EQ(result.path.local, ip("192.0.2.0"));
}

TEST_F(Paths, NeverBorrowAnAddressForAConfiguredOne) {
  key.local = ip("192.0.2.9");
  EXPECT_EQ(resolve(), Reach::NoAddress);
  options.peer_mac = mac_of(5);
  EXPECT_EQ(resolve(), Reach::Ready);
  EXPECT_EQ(result.path.local, key.local);
}

TEST_F(Paths, UseTheKernelsVlanInterfaceWhereThereIsOne) {
  key = resolver.with_port({.peer = ip("203.0.113.2")});
  EXPECT_EQ(std::pair(int{key.port}, int{key.vlan}), std::pair(0, 7));
  add_neighbour("203.0.113.2", 20, 5);
  EXPECT_EQ(resolve(), Reach::Ready);
  EXPECT_EQ(result.path.local, ip("203.0.113.1"));
}

TEST_F(Paths, CarrierLossBreaksOnlySingleHop) {
  ports[0].carrier = false;
  EXPECT_EQ(resolve(), Reach::NoCarrier);
  EXPECT_EQ(result.path.state, PathStatus::Broken);
  key.type = SessionType::Multihop;
  EXPECT_EQ(resolve(), Reach::NoCarrier);
  EXPECT_EQ(result.path.state, PathStatus::Unresolved);
}

TEST_F(Paths, MultihopMakesBeforeItBreaks) {
  key = {.peer = ip("10.0.0.9"), .type = SessionType::Multihop};
  EXPECT_EQ(resolve(), Reach::NoRoute);
  kernel_route = {10, ip("192.0.2.2"), ip("192.0.2.1")};
  add_neighbour("192.0.2.2", 10, 5);
  EXPECT_EQ(resolve(), Reach::Ready);
  const Path first = result.path;

  kernel_route = {11, ip("198.51.100.2"), ip("198.51.100.1")};
  for (int i = 0; i < 2; ++i) EXPECT_EQ(resolve(), Reach::NoNeighbour);
  EXPECT_EQ(result.path, first);
  add_neighbour("198.51.100.2", 11, 6);
  resolve();
  EXPECT_EQ(std::tuple(int{result.path.port}, result.path.next_hop_mac, result.path.local),
            std::tuple(1, mac_of(6), first.local));

  kernel_route = {99, {}, {}};
  EXPECT_EQ(resolve(), Reach::NoRoute);
}

}  // namespace
}  // namespace bfdx::test
