#include <gtest/gtest.h>

#include "control/routing/roster.h"
#include "tests/unit/consumers/fake_loop.h"
#include "tests/unit/consumers/fake_registry.h"

namespace bfdx::testing {
namespace {

using States = std::vector<State>;
using enum State;

/// A message as bfdd lays it out, built apart from the codec under test.
struct Wire {
  Wire(std::uint16_t type, std::uint16_t size) : bytes(size, '\0') {
    put(0, 1, 1).put(2, 2, type).put(6, 2, size);
  }
  explicit Wire(std::string message) : bytes{std::move(message)} {}

  Wire& put(std::size_t offset, std::size_t size, std::uint64_t value) {
    for (std::size_t i = size; i-- > 0; value >>= 8) bytes.at(offset + i) = static_cast<char>(value);
    return *this;
  }
  std::uint64_t get(std::size_t offset, std::size_t size) const {
    std::uint64_t value = 0;
    for (const unsigned char byte : bytes.substr(offset, size)) value = value << 8 | byte;
    return value;
  }
  Wire& on(std::string_view interface) {
    bytes.replace(76, interface.size(), interface);
    return *this;
  }

  std::string bytes;
};

/// For the peer 10.0.0.0 + `host`, at FRR's default timers.
Wire add(std::uint32_t lid, std::uint32_t host) {
  return Wire{2, 140}
      .put(12, 4, 0x0a0000fe)
      .put(28, 4, 0x0a000000 + host)
      .put(44, 4, lid)
      .put(48, 4, 300'000)
      .put(52, 4, 300'000)
      .put(56, 4, 50'000)
      .put(60, 4, 50'000)
      .put(68, 1, 255)
      .put(69, 1, 3);
}
Wire deletion(std::uint32_t lid) { return Wire{3, 140}.put(44, 4, lid); }

struct Bfdd : ::testing::Test {
  Bfdd() {
    start_bfdd();
    loop.run_for();
  }

  /// Like the real one, it gives a connection at most 58 sessions.
  void start_bfdd() {
    loop.listen("dplane", [this](FakeSocket& socket, bool fresh) {
      for (int i = 0; fresh && i < 58 && !unattached.empty(); ++i, unattached.pop_back())
        socket.send(unattached.back().bytes);
      read(socket, socket.take());
    });
  }
  void read(const FakeSocket& socket, std::string_view input) {
    while (!input.empty()) {
      Wire message{std::string{input.substr(0, static_cast<unsigned char>(input.at(7)))}};
      input.remove_prefix(message.bytes.size());
      if (message.get(2, 2) == 4) states[message.get(8, 4)].push_back(static_cast<State>(message.get(32, 1)));
      if (message.get(2, 2) == 0) socket.send(message.put(2, 2, 1).bytes);
    }
  }
  FakeSocket& link() { return *loop.sockets("dplane").at(0); }
  void send(const Wire& message) {
    link().send(message.bytes);
    loop.run_for();
  }
  States heard(std::uint32_t lid) {
    loop.run_for();
    return std::exchange(states[lid], {});
  }
  /// Session 1, to 10.0.0.1.
  void bring_up(std::uint32_t lid) {
    send(add(lid, 1));
    registry.enter(1, Up);
    ASSERT_EQ(heard(lid), (States{Down, Up}));
  }
  void serve_vty() {
    options.frr->vty_dir = "run";
    roster.configure(options);
    loop.listen("run/bfdd.vty", vty_daemon([this](const std::string& command) {
                  return command == "show version" ? "FRRouting 10.7.0 (r1) on Linux" : peer_list;
                }));
    loop.listen("run/bgpd.vty", vty_daemon([this](const std::string&) { return bgp_summary; }));
  }
  ConsumerStatus status() const { return roster.status().at(0); }

  FakeLoop loop;
  FakeRegistry registry{loop};
  ConsumerOptions options{.frr = FrrOptions{.bfd_socket = SocketAddress{"dplane"}}};
  Roster roster{loop, registry, options};
  std::vector<Wire> unattached;
  std::map<std::uint64_t, States> states;
  std::string peer_list = "[]";
  std::string bgp_summary = "{}";
};

TEST_F(Bfdd, AnAddThatArrivesByteByByteBecomesASession) {
  const Wire message = add(7, 1).put(8, 4, 0x28).put(12, 4, 0x0a000009).on("eth1");
  for (const char byte : message.bytes) link().send({&byte, 1});
  const SessionEntry& session = *registry.find(1);
  EXPECT_EQ(
      session.key,
      (SessionKey{.peer = ip("10.0.0.1"), .interface = InterfaceName{"eth1"}, .local = ip("10.0.0.9")}));
  EXPECT_TRUE(
      *session.options ==
      (SessionOptions{
          .tx = 300ms, .rx = 300ms, .echo_tx = 50ms, .echo_rx = 50ms, .multiplier = 3, .passive = true}));
  EXPECT_EQ(heard(7), States{Down});
}

TEST(BfddOverARestart, HearsNothingButUpOnTheSameConnectionWhichWasInMidMessage) {
  FakeLoop loop;
  FakeRegistry registry{loop};
  const ConsumerOptions options{.frr = FrrOptions{.bfd_socket = SocketAddress{"dplane"}}};
  States heard;
  loop.listen("dplane", [&](FakeSocket& socket, bool) {
    for (std::string input = socket.take(); !input.empty();
         input.erase(0, static_cast<unsigned char>(input[7]))) {
      if (input[3] == 4) heard.push_back(static_cast<State>(input[32]));
    }
  });
  std::optional<Roster> roster{std::in_place, loop, registry, options};
  FakeSocket& link = *loop.sockets("dplane").at(0);
  link.send(add(7, 1).bytes + add(8, 2).bytes.substr(0, 50));
  registry.enter(1, Up);
  loop.run_for();
  heard.clear();

  const SavedConsumers saved = roster->save();
  roster.emplace(loop, registry, options, saved);
  loop.run_for(2 * options.patience.restart_time);
  EXPECT_EQ(std::exchange(heard, {}), States{Up});
  EXPECT_EQ(registry.sessions().size(), 1);
  link.send(add(8, 2).bytes.substr(50));
  EXPECT_NE(registry.with_peer("10.0.0.2"), nullptr);

  // Into a config without [frr].
  const SavedConsumers again = roster->save();
  loop.run_for();
  roster.emplace(loop, registry, ConsumerOptions{}, again);
  link.frozen = true;
  EXPECT_EQ(static_cast<State>(link.unread.at(link.unread.size() - 4)), AdminDown);
  loop.run_for(2 * options.patience.linger);
  EXPECT_TRUE(registry.sessions().empty());
}

TEST_F(Bfdd, AReportCarriesWhatThePeerSaid) {
  send(add(7, 1));
  registry.records[1].session.status.set({.remote = {99, 1ms, 2ms, 3ms, Up, Diag::PathDown, 5, true, true}});
  registry.enter(1, Up);
  EXPECT_EQ(link().take(), Wire(4, 36)
                               .put(8, 4, 7)
                               .put(12, 4, 99)
                               .put(16, 4, 3)
                               .put(20, 4, 1000)
                               .put(24, 4, 2000)
                               .put(28, 4, 3000)
                               .put(32, 3, 0x030505)
                               .bytes);
}

TEST_F(Bfdd, ThePeersAdminDownIsReportedAsAdminDown) {
  bring_up(7);
  registry.enter(1, Down, true);
  registry.enter(1, Down, false);
  registry.enter(1, Up);
  registry.enter(1, Down);
  EXPECT_EQ(heard(7), (States{AdminDown, Down, Up, Down}));
}

TEST_F(Bfdd, APeerShutInFrrIsAdminDownThereWhileOthersKeepTheSessionUp) {
  bring_up(7);
  send(add(7, 1).put(8, 4, 0x40));
  registry.enter(1, Down);
  EXPECT_EQ(heard(7), (States{AdminDown, AdminDown}));
}

TEST_F(Bfdd, CountersComeBehindTwoFillersEvenForAnUnknownLid) {
  send(add(7, 1));
  registry.records[1].received.packets.set(11);
  registry.records[1].sent.set(12);
  const std::string fillers = Wire{1, 24}.bytes + Wire{1, 24}.bytes;
  link().send(Wire{5, 12}.put(4, 2, 40).put(8, 4, 7).bytes);
  EXPECT_EQ(link().take(),
            fillers + Wire(6, 80).put(4, 2, 40).put(8, 4, 7).put(24, 8, 11).put(40, 8, 12).bytes);
  link().send(Wire{5, 12}.put(4, 2, 41).put(8, 4, 8).bytes);
  EXPECT_EQ(link().take(), fillers + Wire(6, 80).put(4, 2, 41).put(8, 4, 8).bytes);
}

TEST_F(Bfdd, ASweepHearsNoHeartbeatButAReportBehindItIsPushedThrough) {
  bring_up(7);
  int echoes = 0;
  loop.listen("dplane", [&](FakeSocket& socket, bool) {
    echoes += socket.take().starts_with(Wire{0, 24}.bytes.substr(0, 8));
  });
  for (int i = 0; i < 100; ++i) {
    send(Wire{5, 12}.put(4, 2, 1).put(8, 4, 7));
    loop.run_for(100ms);
  }
  registry.enter(1, Down);
  loop.run_for();
  EXPECT_EQ(echoes, 0);
  loop.run_for(2ms);
  EXPECT_EQ(echoes, 1);
}

TEST_F(Bfdd, OpensConnectionsUntilAllSessionsHaveComeAndKeepsNoEmptyOne) {
  loop.kill("dplane");
  for (std::uint32_t i = 1; i <= 580; ++i) unattached.push_back(add(i, i));
  start_bfdd();
  loop.run_for(100ms);
  EXPECT_EQ(registry.sessions().size(), 580);
  EXPECT_EQ(loop.sockets("dplane").size(), 10);
}

TEST_F(Bfdd, AfterARestartNewLidsTakeOverAndTheRestAreSwept) {
  bring_up(7);
  send(add(8, 2));
  loop.kill("dplane");
  loop.run_for(30s);
  EXPECT_EQ(status().contact, Contact::Connecting);
  EXPECT_EQ(status().lingering, 2);
  unattached.push_back(add(70, 1));
  start_bfdd();
  loop.run_for(14s);
  EXPECT_EQ(heard(70), States{Up});
  EXPECT_EQ(registry.sessions().size(), 2);
  loop.run_for(2s);
  ASSERT_EQ(registry.sessions().size(), 1);
  EXPECT_EQ(registry.find(1)->claims.size(), 1);
}

TEST_F(Bfdd, SessionsEndWhenBfddStaysAway) {
  bring_up(7);
  loop.kill("dplane");
  loop.run_for(60s - 1us);
  EXPECT_EQ(registry.sessions().size(), 1);
  loop.run_for(1us);
  EXPECT_EQ(registry.sessions().size(), 0);
}

TEST_F(Bfdd, ADeletedSessionLingersForItsSuccessor) {
  bring_up(7);
  send(deletion(7));
  send(add(8, 1));
  EXPECT_EQ(heard(8), States{Up});
  loop.run_for(1min);
  send(deletion(8));
  loop.run_for(5s - 1us);
  EXPECT_NE(registry.find(1), nullptr);
  loop.run_for(1us);
  EXPECT_EQ(registry.find(1), nullptr);
}

TEST_F(Bfdd, ADeletionLastsLongerIfBgpdHasGone) {
  serve_vty();
  send(add(7, 1));
  send(add(8, 2));
  loop.run_for(100ms);
  send(deletion(7));
  loop.run_for(5100ms);
  EXPECT_EQ(registry.find(1), nullptr);
  loop.kill("run/bgpd.vty");
  send(deletion(8));
  loop.run_for(59s);
  EXPECT_NE(registry.find(2), nullptr);
  loop.run_for(1s);
  EXPECT_EQ(registry.find(2), nullptr);
}

TEST_F(Bfdd, TheFirstUpWaitsAWhileForANeighbourThatBgpdWillRegisterAgain) {
  serve_vty();
  bgp_summary = R"({"ipv4Unicast":{"peers":{"10.0.0.1":{"connectionsEstablished":0}}}})";
  registry.enter(registry.configure("10.0.0.1"), Up);
  registry.enter(registry.configure("10.0.0.2"), Up);
  send(add(7, 1));
  send(add(8, 1).on("eth0"));
  loop.run_for(10ms);
  EXPECT_EQ(heard(8), States{Up});
  send(add(9, 2));
  loop.run_for(200ms);
  EXPECT_EQ(heard(9), States{Up});
  EXPECT_EQ(heard(7), States{});
  loop.run_for(4900ms);
  EXPECT_EQ(heard(7), States{Up});
}

TEST_F(Bfdd, APeerWithNoSourceStaysOffTheWireForAsLongAsBfddWouldTakeToComeUp) {
  send(add(7, 1).put(12, 4, 0));
  send(add(8, 2).put(12, 4, 0));
  loop.run_for(1s);
  send(deletion(8));
  loop.run_for(1s - 1us);
  EXPECT_TRUE(registry.records.empty());
  EXPECT_EQ(status().refused, 0);
  loop.run_for(1us);
  EXPECT_EQ(registry.records.size(), 1);
}

TEST_F(Bfdd, AfterABurstLostUpdatesAndDeletionsAreMadeGood) {
  serve_vty();
  for (std::uint32_t i = 1; i <= 58; ++i) send(add(i, i));
  peer_list =
      R"([{"id":1,"status":"down","transmit-interval":20,"detect-multiplier":9}, {"id":2,"status":"shutdown"}])";
  loop.run_for(7s);
  ASSERT_EQ(registry.sessions().size(), 2);
  EXPECT_EQ(registry.find(1)->options->tx, 20ms);
  EXPECT_EQ(registry.find(1)->options->multiplier, 9);
  EXPECT_EQ(registry.find(2)->options->shutdown, true);
}

TEST_F(Bfdd, AFrozenBfddKeepsItsConnectionCostsBoundedMemoryAndStillHearsOfTheFailure) {
  bring_up(7);
  send(add(8, 2));
  registry.enter(2, Up);
  heard(8);
  link().frozen = true;
  for (int i = 0; i < 40'000; ++i) registry.enter(1, i % 2 == 0 ? Down : Up);
  registry.enter(2, Down);
  registry.enter(2, Up);
  loop.run_for(1h);
  EXPECT_EQ(status().contact, Contact::NotAnswering);
  EXPECT_LT(link().unread.size(), (1 << 20) + 100);
  read(link(), link().thaw());
  EXPECT_EQ(heard(8), (States{Down, Up}));
  EXPECT_EQ(heard(7).back(), Up);
  loop.run_for(1s);
  EXPECT_EQ(status().contact, Contact::Connected);
}

TEST_F(Bfdd, NonsenseEndsTheConnectionWithAdminDownAndKeepsTheSession) {
  bring_up(7);
  FakeSocket& first = link();
  first.send(Wire{2, 140}.put(6, 2, 0).bytes);
  EXPECT_FALSE(first.open);
  EXPECT_EQ(status().last_error.text, "unix:dplane: a message of type 2 has length 0");
  read(first, first.take());
  unattached.push_back(add(7, 1));
  loop.run_for(100ms);
  EXPECT_EQ(heard(7), (States{AdminDown, Up}));
}

TEST_F(Bfdd, ARefusedPeerStaysDownAndIsTriedAgain) {
  send(add(5, 5).on("eth\x1b"));
  EXPECT_EQ(status().last_error.text.find("refused peer 10.0.0.5: no [[port]] is named"), 0);
  EXPECT_EQ(status().last_error.text.find('\x1b'), std::string::npos);
  send(add(6, 6).put(69, 1, 0));
  registry.capacity = 0;
  send(add(7, 1));
  EXPECT_EQ(heard(7), States{Down});
  EXPECT_EQ(status().refused, 3);
  registry.capacity = 9;
  loop.run_for(2s);
  EXPECT_EQ(status().sessions, 1);
}

TEST_F(Bfdd, AnInterfaceThatIsMissingOnConnectingComesFromBfddsListAndOutlastsUpdates) {
  loop.kill("dplane");
  serve_vty();
  peer_list = R"([{"id": 7, "vrf": "default", "interface": "eth1"}, {"id": 8, "vrf": "default"}])";
  unattached = {add(7, 1), add(8, 2)};
  start_bfdd();
  loop.run_for(200ms);
  send(add(7, 1).put(69, 1, 9));
  ASSERT_EQ(registry.sessions().size(), 2);
  EXPECT_EQ(registry.with_peer("10.0.0.1")->key.interface.text(), "eth1");
  EXPECT_EQ(registry.with_peer("10.0.0.1")->options->multiplier, 9);
}

constexpr std::string_view kKeyChain =
    R"([{"profile": "a}\"id\":8", "authentication": {"enabled": false, "configured": true}, "id": 7}])";

TEST_F(Bfdd, APeerWithAKeyChainRunsOnlyWithAProfilesKeys) {
  serve_vty();
  peer_list = kKeyChain;
  send(add(7, 1));
  loop.run_for(1min);
  EXPECT_TRUE(registry.records.empty());
  EXPECT_EQ(status().refused, 1);
  EXPECT_EQ(status().version, "FRR 10.7.0");
  EXPECT_NE(status().last_error.text.find("key chain"), std::string::npos);

  options.frr->profile = {"keyed", {.auth = Keyring{AuthType::Simple}}};
  roster.configure(options);
  registry.enter(1, Up);
  EXPECT_EQ(heard(7).back(), Up);
  options.frr->profile.reset();
  roster.configure(options);
  loop.run_for(2s);
  EXPECT_EQ(heard(7).at(0), AdminDown);
  EXPECT_TRUE(registry.sessions().empty());
}

TEST_F(Bfdd, AKeyChainThatComesLaterEndsAnUnsignedSession) {
  serve_vty();
  send(add(7, 1).on("eth0"));
  loop.run_for(1s);
  registry.enter(1, Up);
  heard(7);
  peer_list = kKeyChain;
  send(add(7, 1).on("eth0"));
  heard(7);
  loop.run_for(100ms);
  EXPECT_TRUE(registry.sessions().empty());
  EXPECT_EQ(heard(7).at(0), AdminDown);
}

TEST_F(Bfdd, ASeamlessPeerWithNoReflectorIsRefusedByName) {
  serve_vty();
  peer_list = R"([{"id": 7, "bfd-name": "a"}, {"id": 8, "authentication": {"configured": false}}])";
  send(add(7, 1));
  send(add(8, 2));
  loop.run_for(1min);
  EXPECT_EQ(registry.records.size(), 1);
  EXPECT_NE(status().last_error.text.find("10.0.0.1: its bfd-mode is sbfd-echo"), std::string::npos);
}

TEST_F(Bfdd, APeerWaitsForAVtyThatHangs) {
  serve_vty();
  loop.listen("run/bfdd.vty", [](FakeSocket&, bool) {});
  send(add(7, 1));
  loop.run_for(5min);
  EXPECT_TRUE(registry.records.empty());
  serve_vty();
  loop.run_for(1min);
  EXPECT_EQ(registry.sessions().size(), 1);
}

TEST_F(Bfdd, EachDaemonThatWatchesAPeerIsNamed) {
  serve_vty();
  std::map<std::string, std::string> listings{
      {"bgpd",
       "\nInstance default:\nBGP neighbor is 10.0.0.1, remote AS 2\n  External BGP neighbor may be up to 1 "
       "hops away.\n  BFD: Type: single hop\n"
       "BGP neighbor is 10.0.0.2, remote AS 2\nInstance red:\nBGP neighbor is *10.0.0.3, remote AS 2\n  BFD: "
       "Type: multi hop\n"},
      {"ospfd",
       "VRF Name: default\n Neighbor 10.0.0.3, interface address 10.0.0.2\n    BFD: Type: single hop\n"},
      {"isisd",
       " r2\n    Interface: eth0, Level: 2\n    IPv4 Address(es):\n      10.0.0.1\n    BFD is active, status "
       "Up\n"}};
  for (const auto& [daemon, text] : listings)
    loop.listen("run/" + daemon + ".vty",
                vty_daemon([&listing = text](const std::string&) { return listing; }));
  for (const std::uint32_t each : {1, 2, 3}) send(add(each, each));
  const auto shown = [&](std::string_view peer) { return registry.with_peer(peer)->claims.at(0).shown_as; };
  loop.run_for(100ms);
  EXPECT_EQ(shown("10.0.0.1"), bit_of(OwnerKind::Bgp) | bit_of(OwnerKind::Isis));
  EXPECT_EQ(shown("10.0.0.2"), bit_of(OwnerKind::Ospf));
  EXPECT_EQ(shown("10.0.0.3"), bit_of(OwnerKind::Frr));
  listings["isisd"].clear();
  loop.run_for(30s);
  EXPECT_EQ(shown("10.0.0.1"), bit_of(OwnerKind::Bgp));
}

struct BfddWithVrfs : Bfdd {
  BfddWithVrfs() {
    registry.host_state.links.set({.index = 30, .name = InterfaceName{"red"}, .kind = LinkKind::Vrf});
  }
  static Wire multihop(std::uint32_t lid) { return add(lid, 1).put(8, 4, 0x01).put(12, 4, 0x0a000009); }
};

TEST_F(BfddWithVrfs, APeersVrfComesFromBfddsOwnList) {
  serve_vty();
  peer_list = R"([{"id": 6, "vrf": "default"}, {"id": 7, "vrf": "red"}])";
  send(multihop(7));
  EXPECT_TRUE(registry.sessions().empty());
  loop.run_for(100ms);
  EXPECT_EQ(registry.find(1)->key.vrf.text(), "red");
  EXPECT_EQ(heard(7), States{Down});
}

TEST_F(BfddWithVrfs, APeerWhoseVrfCannotBeKnownIsRefusedUntilItCan) {
  send(multihop(7));
  EXPECT_EQ(
      status().last_error.text,
      "refused peer 10.0.0.1: its VRF cannot be known; set vty_dir in [frr], so that bfdx can ask bfdd");
  serve_vty();
  loop.run_for(5s);
  EXPECT_TRUE(registry.sessions().empty());
  EXPECT_EQ(status().refused, 1);
  peer_list = R"([{"id": 7, "vrf": "red"}])";
  loop.run_for(3s);
  EXPECT_EQ(registry.find(1)->key.vrf.text(), "red");
}

TEST_F(Bfdd, AReloadAppliesProfilesInPlace) {
  bring_up(7);
  send(add(8, 0x100));
  const FakeSocket& before = link();
  options.frr->profile = {"fast", {.tx = 500us}};
  options.frr->overrides = {{ip("10.0.1.0"), 24, {"keyed", {.auth = Keyring{AuthType::Sha1}}}}};
  roster.configure(options);
  EXPECT_EQ(registry.find(1)->options->tx, 500us);
  EXPECT_EQ(registry.find(1)->options->rx, 300ms);
  EXPECT_EQ(registry.find(2)->options->auth->type, AuthType::Sha1);
  EXPECT_TRUE(before.open);
  EXPECT_EQ(heard(7), States{});
}

TEST_F(Bfdd, StoppingReportsAdminDownAndWaitsASecondAtMostForBfddToReadIt) {
  bring_up(7);
  link().frozen = true;
  const FakeSocket& socket = link();
  bool done = false;
  roster.stop([&] { done = true; });
  registry.enter(1, Down);
  loop.run_for(990ms);
  EXPECT_FALSE(done);
  loop.run_for(20ms);
  EXPECT_TRUE(done);
  read(socket, socket.unread);
  EXPECT_EQ(heard(7), States{AdminDown});
}

TEST_F(Bfdd, DampingDelaysUpForLongerEachTimeAndNeverDown) {
  options.frr->profile = {"damped", {.damping = true}};
  options.damping = {.hold = 2s, .max_hold = 6s, .forget_after = 1min};
  roster.configure(options);
  bring_up(7);
  const auto flap_is_held_for = [&](Duration hold) {
    registry.enter(1, Down);
    EXPECT_EQ(heard(7), States{Down});
    registry.enter(1, Up);
    loop.run_for(hold - 1us);
    EXPECT_EQ(heard(7), States{Down});
    loop.run_for(1us);
    EXPECT_EQ(heard(7), States{Up});
  };
  for (const Duration hold : {2s, 4s, 6s, 6s}) flap_is_held_for(hold);
  loop.run_for(1min);
  flap_is_held_for(2s);

  registry.enter(1, Down);
  registry.enter(1, Up);
  registry.enter(1, Down);
  loop.run_for(1min);
  EXPECT_EQ(heard(7), States(3, Down)) << "a failure during the hold cancels it";
  registry.enter(1, Up);
  options.frr->profile.reset();
  roster.configure(options);
  EXPECT_EQ(heard(7), (States{Down, Up})) << "turning damping off ends the hold";
}

}  // namespace
}  // namespace bfdx::testing
