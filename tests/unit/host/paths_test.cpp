// Addresses, neighbours and routes.
#include "tests/unit/host/fake_host.h"

namespace bfdx::test {
namespace {

using Paths = FakeHost;

TEST_F(Paths, KeepTheLastMacWhenArpFails) {
  EXPECT_EQ(resolve(), Reach::NoNeighbour);
  EXPECT_EQ(result.path.state, PathStatus::Unresolved);
  add_neighbour("192.0.2.2", 10, 5);
  resolve();
  host.neighbours.clear();
  EXPECT_EQ(resolve(), Reach::Ready);
  EXPECT_EQ(std::pair(result.path.next_hop_mac, result.path.local), std::pair(mac_of(5), ip("192.0.2.1")));
}

TEST_F(Paths, KeepTheirSourceWhileUpAndTheHostHasIt) {
  resolve();
  up = true;
  add_address("192.0.2.0", 10);
  resolve();
  EXPECT_EQ(result.path.local, ip("192.0.2.1"));
  EXPECT_TRUE(result.source_outdated);
  remove_address("192.0.2.1", 10);
  resolve();
  EXPECT_EQ(result.path.local, ip("192.0.2.0"));
}

TEST_F(Paths, ChooseTheirSourceAgainWhileNotUp) {
  add_link(1, "lo", {.kind = LinkKind::Loopback});
  add_address("::1", 1);
  add_address("2001:dead::1", 1);
  key.peer = ip("2001:db8::2");
  kernel_route = {10, {}, ip("::1")};
  EXPECT_EQ(resolve(), Reach::NoAddress);
  kernel_route->source = ip("2001:dead::1");
  resolve();
  EXPECT_EQ(result.path.local, ip("2001:dead::1"));
  add_address("2001:db8::1", 10);
  resolve();
  EXPECT_EQ(result.path.local, ip("2001:db8::1"));
}

TEST_F(Paths, GiveUpALinkLocalStopgapEvenWhileUp) {
  add_address("fe80::1", 10);
  key.peer = ip("2001:db8::2");
  kernel_route = {10, {}, ip("fe80::1")};
  resolve();
  ASSERT_EQ(result.path.local, ip("fe80::1"));
  up = true;
  add_address("2001:db8::1", 10);
  resolve();
  EXPECT_EQ(result.path.local, ip("2001:db8::1"));
}

TEST_F(Paths, NeverBorrowAnAddressForAConfiguredOne) {
  key.local = ip("192.0.2.9");
  EXPECT_EQ(resolve(), Reach::NoAddress);
  options.peer_mac = mac_of(5);
  EXPECT_EQ(resolve(), Reach::Ready);
  EXPECT_EQ(result.path.local, key.local);
}

TEST_F(Paths, CarrierLossBreaksOnlySingleHop) {
  ports[0].carrier = false;
  EXPECT_EQ(resolve(), Reach::NoCarrier);
  EXPECT_EQ(result.path.state, PathStatus::Broken);
  key.type = SessionType::Multihop;
  EXPECT_EQ(resolve(), Reach::NoCarrier);
  EXPECT_EQ(result.path.state, PathStatus::Unresolved);
}

TEST_F(Paths, APortThatLeavesTheConfigCarriesTheAdminDown) {
  add_neighbour("192.0.2.2", 10, 5);
  resolve();
  const Path before = result.path;
  ports[0].leaving = true;
  EXPECT_EQ(resolve(), Reach::NoPort);
  EXPECT_TRUE(result.withdrawn && result.path == before);
  ports[0] = {};
  resolve();
  EXPECT_TRUE(result.withdrawn && result.path.state == PathStatus::Unresolved);
}

class RoutedPaths : public FakeHost {
 protected:
  RoutedPaths() {
    key = {.peer = ip("10.0.0.9"), .type = SessionType::Multihop};
    kernel_route = {10, ip("192.0.2.2"), ip("192.0.2.1")};
    add_neighbour("192.0.2.2", 10, 5);
  }
};

TEST_F(RoutedPaths, MakeBeforeTheyBreak) {
  EXPECT_EQ(resolve(), Reach::Ready);
  up = true;
  const Path first = result.path;

  kernel_route = {11, ip("198.51.100.2"), ip("198.51.100.1")};
  for (int i = 0; i < 2; ++i) EXPECT_EQ(resolve(), Reach::NoNeighbour);
  EXPECT_EQ(result.path, first);
  add_neighbour("198.51.100.2", 11, 6);
  resolve();
  EXPECT_EQ(std::tuple(int{result.path.port}, result.path.next_hop_mac, result.path.local),
            std::tuple(1, mac_of(6), first.local));

  kernel_route.reset();
  EXPECT_EQ(resolve(), Reach::NoRoute);
}

TEST_F(RoutedPaths, AreLookedUpAsTheirOwnPacketsWouldBe) {
  add_link(30, "red", {.kind = LinkKind::Vrf});
  change(10, &Link::master, 30);
  key.vrf = InterfaceName{"red"};
  options.dscp = 10;
  EXPECT_EQ(resolve(), Reach::Ready);
  EXPECT_EQ(asked, (Flow{key.peer, ip("192.0.2.1"), 30, 50000, 4784, 10}));
  EXPECT_EQ(result.path.device, 30);
}

TEST_F(RoutedPaths, InAMissingVrfAreNotTheDefaultOnes) {
  key.vrf = InterfaceName{"red"};
  EXPECT_EQ(resolve(), Reach::NoVrf);
  EXPECT_NE(result.path.device, 0);
}

TEST_F(RoutedPaths, TakeTheRoutesLabels) {
  kernel_route->labels = {100, 200};
  resolve();
  const Path first = result.path;
  EXPECT_EQ(*first.shims, (Shims{.labels = {100, 200}}));
  resolve();
  EXPECT_EQ(result.path, first) << "the worker is not disturbed";
  kernel_route->labels = {};
  resolve();
  EXPECT_EQ(result.path.shims, nullptr);
}

TEST_F(RoutedPaths, SendNothingWhereTheyCannotFollowTheKernel) {
  add_link(40, "eth9", {});
  const auto expect = [&](Reach reach, const std::function<void()>& obstacle) {
    const auto route = kernel_route;
    ASSERT_EQ(resolve(), Reach::Ready);
    obstacle();
    EXPECT_EQ(resolve(), reach);
    EXPECT_EQ(result.path.state, PathStatus::Unresolved);
    kernel_route = route;
    ipsec = false;
  };
  expect(Reach::Encapsulated, [&] { kernel_route->wrapping = Wrapping::Srv6; });
  expect(Reach::NoPort, [&] { kernel_route->interface = 40; });
  expect(Reach::Ipsec, [&] { ipsec = true; });
}

}  // namespace
}  // namespace bfdx::test
