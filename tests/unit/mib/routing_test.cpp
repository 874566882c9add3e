// What the system tests' daemons do not produce: rare attributes, newer formats, and flaps between two polls.
#include <gtest/gtest.h>

#include "control/routing/bgp_history.h"
#include "control/routing/bird/bird_bgp.h"
#include "control/routing/frr/frr_bgp.h"
#include "control/routing/frr/ldp_history.h"
#include "mibexport/bgp/columns.h"

namespace bfdx {
namespace {

using mib::BgpState;
using mib::Octets;
using Error = std::array<std::uint8_t, 2>;
using Types = std::vector<std::size_t>;

constexpr Instant kNow{1000h};

reply::Unreadable ignored;

IpAddress ip(std::string_view text) { return *IpAddress::parse(text); }

Octets as_path_of(const mib::BgpPath& path, unsigned as_size, std::size_t limit = 255) {
  const std::string octets = mib::bgp::encode_as_path(path, as_size, limit).octets();
  return {octets.begin(), octets.end()};
}

Types types_of(const std::vector<mib::Notification>& news) {
  Types types;
  for (const mib::Notification& each : news) {
    if (each.module != mib::ModuleId::Bgp4V2) types.push_back(each.type);
  }
  return types;
}

TEST(FrrPathsTest, ReadsTheLayoutOfFrr9AndReflectedRoutes) {
  const auto paths = parse_frr_paths(
      R"({"routes": {"10.0.0.0/8": {"paths": [{"peer": {"peerId": "2001:db8::2"}, "locPrf": 200,
      "originatorId": "1.1.1.1", "clusterList": {"list": ["2.2.2.2", "3.3.3.3"]},
      "extendedCommunity": {"string": "RT:1:2 LB:65001:125000"
}
, "aspath" : {
  "segments" : [ {"type" : "as-confed-sequence", "list" : [1]}, {"type" : "as-set", "list" : [70000]} ]
}
},
      {"peer": {"peerId": "::"}}]
}
}
})",
      ignored);
  ASSERT_EQ(paths.size(), 1U);
  EXPECT_EQ(paths[0].preference, 200U);
  EXPECT_EQ(paths[0].originator, ip("1.1.1.1"));
  EXPECT_EQ(paths[0].cluster_list, (Octets{2, 2, 2, 2, 3, 3, 3, 3}));
  EXPECT_EQ(paths[0].extended_communities, std::nullopt);
  EXPECT_EQ(as_path_of(paths[0], 2), (Octets{3, 1, 0, 1, 1, 1, 0x5b, 0xa0}));
}

TEST(FrrPeersTest, AnUnnumberedPeerHasItsNeighboursAddress) {
  mib::BgpSpeaker speaker;
  const auto peers = parse_frr_peers(R"({"eth0": {"bgpNeighborAddr": "fe80::2", "bgpState": "Clearing"},
      "eth1": {"bgpNeighborAddr": "none"}})",
                                     "{}", kNow, speaker, ignored);
  ASSERT_EQ(peers.size(), 2U);
  EXPECT_EQ(peers[1].address, ip("::"));
  EXPECT_EQ(peers[1].interface, "eth1");
  EXPECT_EQ(peers[0].address, ip("fe80::2"));
  EXPECT_EQ(peers[0].state, BgpState::Idle);
  EXPECT_THROW(parse_frr_peers("% BGP instance not found", "{}", kNow, speaker, ignored), InputError);
}

TEST(FrrConfigTest, AnotherVrfsLinesAreNotTheDefaultOnes) {
  const auto speaker = parse_frr_bgp_config(
      "router bgp 64512\n bgp confederation identifier 65001\nexit\nrouter bgp 7 vrf red\n bgp cluster-id "
      "1.1.1.1\n");
  EXPECT_EQ(speaker.as, 64512U);
  EXPECT_EQ(speaker.confederation, 65001U);
  EXPECT_EQ(speaker.cluster_id, IpAddress{});
}

TEST(FrrAsNumbersTest, DottedOnesGiveTheSameRowsAsPlainOnes) {
  auto speaker = parse_frr_bgp_config(
      "router bgp 1.10 as-notation dot\n bgp cluster-id 1.1.1.1\n bgp confederation identifier 2.0\nexit\n"
      "router bgp 1.11 vrf red as-notation dot\n bgp cluster-id 2.2.2.2\n");
  EXPECT_EQ(speaker.as, 65546U);
  EXPECT_EQ(speaker.confederation, 131072U);
  EXPECT_EQ(speaker.cluster_id, ip("1.1.1.1"));

  const auto peers = parse_frr_peers(R"({"192.0.2.2": {"localAs": "0.7", "remoteAs": "65535.65535"},
      "192.0.2.3": {"localAs": 7, "remoteAs": "1.65536"}})",
                                     R"({"ipv4Unicast": {"as": "0.7"}})", kNow, speaker, ignored);
  EXPECT_EQ(speaker.as, 7U);
  EXPECT_EQ(peers.at(0).local_as, 7U);
  EXPECT_EQ(peers.at(0).remote_as, UINT32_MAX);
  EXPECT_EQ(peers.at(1).remote_as, std::nullopt);

  const std::string table = R"({"routes": {"10.0.0.0/8": {"paths": [{"peer": {"peerId": "192.0.2.2"},)"
                            R"("aspath": {"segments": [{"type": "as-sequence", "list": [7, "1.10"]}]}}]}}})";
  const auto paths = parse_frr_paths(table, ignored);
  ASSERT_TRUE(paths.at(0).as_path);
  EXPECT_EQ(as_path_of(paths[0], 4), (Octets{2, 2, 0, 0, 0, 7, 0, 1, 0, 10}));
}

TEST(FrrPeersTest, AResetByBfdIsCeaseBfdDownEvenWithNoCode) {
  mib::BgpSpeaker speaker;
  const auto peers = parse_frr_peers(R"({"192.0.2.2": {"lastResetDueTo": "BFD down initiated"},
      "192.0.2.3": {"lastResetDueTo": "Waiting for peer OPEN", "downLastResetDueTo": "BFD down initiated"},
      "192.0.2.4": {"lastErrorCodeSubcode": "0202", "downLastResetDueTo": "BFD down initiated"},
      "192.0.2.5": {"lastResetDueTo": "Waiting for peer OPEN"}})",
                                     "{}", kNow, speaker, ignored);
  EXPECT_EQ(peers.at(0).last_error, (Error{6, 10}));
  EXPECT_EQ(peers.at(1).last_error, (Error{6, 10}));
  EXPECT_EQ(peers.at(2).last_error, (Error{2, 2}));
  EXPECT_EQ(peers.at(3).last_error, Error{});
}

TEST(BirdTest, KnowsTheSendHoldTimer) {
  const BirdReply reply = parse_bird_reply(
      "1002-up BGP --- start 00:00:03 Idle\n1006-  Neighbor address: 192.0.2.2\n"
      "   Last error: BGP Error: Send hold timer expired\n0000 \n");
  EXPECT_EQ(parse_bird_protocols(reply, reply, kNow, ignored).peers.at(0).last_error, (Error{8, 0}));
}

TEST(FrrPeersTest, AFieldThatCannotBeReadCostsOnlyItselfAndIsNamed) {
  mib::BgpSpeaker speaker;
  reply::Unreadable unreadable;
  const auto peers = parse_frr_peers(
      R"({"192.0.2.2": {"localAs": 7, "remoteAs": "seven", "state": "Established", "connectRetryTimer": "2m",)"
      R"("portLocal": -1, "messageStats": {"updatesRecv": [], "updatesSent": 3}}})",
      "% no JSON", kNow, speaker, unreadable);
  EXPECT_EQ(speaker.as, 7U);
  EXPECT_EQ(peers.at(0).updates_out, 3U);
  EXPECT_EQ(unreadable,
            (reply::Unreadable{"bgpState", "connectRetryTimer", "remoteAs", "the summary", "updatesRecv"}));
}

TEST(BgpHistoryTest, TheTimeSinceAnUpdateGoesOnPastADay) {
  BgpHistory history;
  const auto poll = [&](Instant now, Duration shown, std::uint32_t updates) {
    std::vector<mib::BgpPeer> peers{
        {.address = ip("192.0.2.2"), .updates_in = updates, .updated_at = now - shown}};
    history.advance(peers, now);
    return peers[0].updated_at;
  };
  EXPECT_EQ(poll(kNow, 23h, 5), kNow - 23h);
  EXPECT_EQ(poll(kNow + 2h, 1h, 5), kNow - 23h);
  EXPECT_EQ(poll(kNow + 3h, 1s, 6), kNow + 3h - 1s);
}

TEST(BirdTest, APeerInAVrfIsNotTheDefaultOnes) {
  const BirdReply reply = parse_bird_reply(
      "1002-a BGP --- start 00:00:03 Idle\n1006-  VRF: red\n   Neighbor address: 192.0.2.2\n   Local AS: 7\n"
      "1002-b BGP --- start 00:00:03 Idle\n1006-  VRF: default\n   Neighbor address: 192.0.2.2 onlink\n   "
      "Local AS: 8\n0000 \n");
  const BirdBgp bgp = parse_bird_protocols(reply, reply, kNow, ignored);
  EXPECT_EQ(bgp.peers.at(0).vrf, "red");
  EXPECT_EQ(bgp.peers.at(1).vrf, "");
  EXPECT_EQ(bgp.speakers.at("red").as, 7U);
  EXPECT_EQ(bgp.speakers.at("").as, 8U);
}

TEST(AsPathTest, ALongPathIsCutAtAWholeAs) {
  const mib::BgpPath path{.as_path = {{{.members = std::vector<std::uint32_t>(300, 7)}}}};
  const Octets cut = as_path_of(path, 2);
  EXPECT_EQ(cut.size(), 254U);
  EXPECT_EQ(cut[1], 126);
  EXPECT_EQ(as_path_of(path, 4, 4096).size(), 2 * 2 + 300 * 4U);
  EXPECT_EQ(as_path_of({.as_path = std::vector<mib::AsSegment>{}}, 2), (Octets{2, 0}));
}

TEST(BirdTest, ReadsSetsWrappedListsAndOnlyTheProtocolsOwnTable) {
  const BirdBgp bgp{.protocols = {{"up", {ip("192.0.2.2"), true, {"master4"}}}}};
  const auto paths = parse_bird_paths(
      parse_bird_reply(
          "1007-Table master4:\n 10.0.0.0/8 blackhole [static1 07:00:00] * (200)\n"
          "            unicast [up 07:00:31 from 192.0.2.2] (100)\n \tvia 192.0.2.9 on eth0\n"
          "1012-\tBGP.as_path: (1 2) 3 {4}\n \tBGP.local_pref: 50\n \tBGP.community: (0,1)\n \t\t(0,2)\n"
          "1007-Table piped:\n 10.0.0.0/8 unicast [up 07:00:31] * (100)\n0000 \n"),
      bgp, ignored);
  ASSERT_EQ(paths.size(), 1U);
  EXPECT_EQ(paths[0].prefix, ip("10.0.0.0"));
  EXPECT_FALSE(paths[0].best);
  EXPECT_EQ(paths[0].local_pref, 50U);
  EXPECT_EQ(paths[0].communities, (Octets{0, 0, 0, 1, 0, 0, 0, 2}));
  EXPECT_EQ(as_path_of(paths[0], 2), (Octets{3, 2, 0, 1, 0, 2, 2, 1, 0, 3, 1, 1, 0, 4}));
}

TEST(BirdTest, ReadsSinceInEachFormat) {
  const auto changed_at = [](const std::string& since) {
    const BirdReply reply = parse_bird_reply(
        "1011-Current server time is 2026-03-02 00:00:10.5\n1002-up BGP --- up " + since +
        " Established\n1006-  BGP state: Established\n     Neighbor address: fe80::2%eth0\n0000 \n");
    return parse_bird_protocols(reply, reply, kNow, ignored).peers.at(0).changed_at;
  };
  EXPECT_EQ(changed_at("00:00:03.100"), kNow - 7s);
  EXPECT_EQ(changed_at("23:59:50.000"), kNow - 20s);
  EXPECT_EQ(changed_at("2026-02-28 00:00:10"), kNow - 48h);
  EXPECT_EQ(changed_at("2026-02-28"), std::nullopt);
}

TEST(BgpHistoryTest, SeesAFlapBetweenPollsAndRemembersTheError) {
  BgpHistory history;
  mib::BgpPeer peer{.address = ip("2001:db8::2"),
                    .state = BgpState::Established,
                    .last_error = {6, 10},
                    .times_established = 1};
  const auto poll = [&] {
    std::vector peers{peer};
    Types types = types_of(history.advance(peers, kNow));
    EXPECT_EQ(peers[0].last_error[1], 10);
    return types;
  };
  EXPECT_EQ(poll(), Types{});
  peer.last_error = {};
  peer.times_established = 2;
  EXPECT_EQ(poll(), (Types{mib::kDownNotification, mib::kUpNotification}));
  peer.state = BgpState::Active;
  EXPECT_EQ(poll(), Types{mib::kDownNotification});
  peer.state = BgpState::Idle;
  EXPECT_EQ(poll(), Types{});
}

TEST(BgpHistoryTest, CountsTransitionsForADaemonThatDoesNot) {
  BgpHistory history;
  const auto poll = [&](BgpState state, std::optional<Instant> since) {
    std::vector<mib::BgpPeer> peers{{.address = ip("192.0.2.2"), .state = state, .changed_at = since}};
    history.advance(peers, kNow + 1min);
    return peers[0].times_established;
  };
  EXPECT_EQ(poll(BgpState::Established, kNow), 1U);
  EXPECT_EQ(poll(BgpState::Established, kNow + 1s), 1U);
  EXPECT_EQ(poll(BgpState::Established, kNow + 30s), 2U);
  EXPECT_EQ(poll(BgpState::Idle, {}), 2U);
  EXPECT_EQ(poll(BgpState::Established, kNow + 50s), 3U);
}

TEST(BgpHistoryTest, KeepsTheLastErrorOfEachDirectionAndWhenItCame) {
  BgpHistory history;
  const auto poll = [&](Error error, bool received, Instant now) {
    std::vector<mib::BgpPeer> peers{
        {.address = ip("192.0.2.2"), .last_error = error, .last_error_is_received = received}};
    history.advance(peers, now);
    return peers[0];
  };
  EXPECT_EQ(poll({6, 2}, true, kNow).error_received.seen_at, Instant{});
  poll({4, 0}, false, kNow + 1s);
  const mib::BgpPeer peer = poll({4, 0}, false, kNow + 2s);
  EXPECT_EQ(peer.error_received.code, (Error{6, 2}));
  EXPECT_EQ(peer.error_sent.code, (Error{4, 0}));
  EXPECT_EQ(peer.error_sent.seen_at, kNow + 1s);
}

TEST(BgpHistoryTest, AnUnnumberedPeerKeepsItsRowWhenItsInterfaceGoes) {
  BgpHistory history;
  std::vector<mib::BgpPeer> peers{{.address = ip("fe80::1"), .name = "eth0", .interface = "eth0", .zone = 7}};
  history.advance(peers, kNow);
  peers[0].address = ip("::");
  peers[0].zone = 0;
  history.advance(peers, kNow);
  EXPECT_EQ(peers[0].remote(), (mib::Inet{ip("fe80::1"), 7}));
}

TEST(BgpColumnsTest, APeerThatWasNeverEstablishedHasBeenSoForNoTime) {
  EXPECT_EQ(mib::bgp::kEstablishedTime.get({}).number(), 0);
}

TEST(BirdTest, UnknownAttributesAreAsOnTheWireOrAbsent) {
  const auto unknown = [](const std::string& lines) {
    const BirdReply reply = parse_bird_reply(
        "1007-Table t:\n 10.0.0.0/8 unicast [up 07:00:31] * (100)\n1012-\tBGP.origin: IGP\n" + lines +
        "0000 \n");
    const BirdBgp bgp{.protocols = {{"up", {.peer = ip("192.0.2.2"), .unicast_tables = {"t"}}}}};
    return parse_bird_paths(reply, bgp, ignored).at(0).unknown_attributes;
  };
  EXPECT_EQ(unknown(""), Octets{});
  EXPECT_EQ(unknown(" \tBGP.63 [t]: 01 fe\n \tBGP.fa: \n"), (Octets{0xc0, 0x63, 2, 1, 0xfe, 0x80, 0xfa, 0}));
  EXPECT_EQ(unknown(" \tBGP.63 [t]: 01 02 ...\n"), std::nullopt);
  EXPECT_EQ(unknown(" \tbgp_unknown_0x63: (transitive)\n"), std::nullopt);
}

TEST(LdpTest, AnEndlessHelloHoldTimeNeverRunsDown) {
  const auto discovery = parse_ldp_hellos(R"({"interfaces": {"eth0": {"adjacencies": [
      {"lsrId": "1.1.1.1", "helloHoldtime": 65535, "helloHoldtimeRemaining": 0}]}}})",
                                          ignored);
  EXPECT_EQ(discovery.adjacencies.at(0).hello.remaining, 65535U);
}

TEST(LdpTest, ARecordOfTheControlSocketCountsOnlyIfItFits) {
  Octets record(sizeof(LdpdHeader) + 168);
  const auto put = [&](std::size_t offset, auto value) {
    std::memcpy(&record.at(offset), &value, sizeof value);
  };
  put(0, LdpdHeader{LdpdHeader::kNeighbour, static_cast<std::uint16_t>(record.size())});
  put(20, std::uint32_t{0x01010101});
  put(164, std::uint32_t{5});
  put(168, std::uint32_t{7});
  std::vector<mib::LdpSession> sessions{{.peer = ip("1.1.1.1"), .local_port = 646}};
  reply::Unreadable unreadable;
  add_ldp_session_details(record, sessions, unreadable);
  EXPECT_EQ(sessions[0].unknown_tlvs, std::nullopt) << "it is of another connection";
  sessions[0].local_port = 0;
  add_ldp_session_details(record, sessions, unreadable);
  EXPECT_EQ(sessions[0].unknown_tlvs, 5U);
  EXPECT_EQ(sessions[0].unknown_messages, 7U);

  put(0, LdpdHeader{LdpdHeader::kNeighbour, 100});
  add_ldp_session_details(record, sessions, unreadable);
  EXPECT_EQ(unreadable, reply::Unreadable{"ldpd.sock"});
}

TEST(BgpPathsTest, KeepsTheBestOfAPeersPathsAndCountsWhatIsCut) {
  const auto path = [](std::string_view prefix, bool best) {
    return mib::BgpPath{.prefix = ip(prefix), .peer = ip("192.0.2.2"), .best = best};
  };
  const mib::BgpPaths paths{{path("10.2.0.0", true), path("10.1.0.0", false), path("10.1.0.0", true)}, 1, 5};
  ASSERT_EQ(paths.all.size(), 1U);
  EXPECT_EQ(paths.all[0].prefix, ip("10.1.0.0"));
  EXPECT_TRUE(paths.all[0].best);
  EXPECT_EQ(paths.omitted, 6U);
}

TEST(LdpHistoryTest, IndexesLastAndANewConnectionIsAFlap) {
  const auto sessions = [](const std::string& port, Instant now) {
    return parse_ldp_sessions(
        R"({"x": {"peerId": "10.255.0.2", "state": "OPERATIONAL", "upTime": "01w2d03h", "tcpLocalPort": )" +
            port + "}}",
        now, ignored);
  };
  LdpHistory history;
  LdpPoll poll{
      {}, {ip("10.255.0.1")}, sessions("40000", kNow), {{{ip("10.1.0.0"), 16}}, {{ip("10.2.0.0"), 16}}}};
  EXPECT_EQ(types_of(history.advance(poll, kNow)), Types{});
  EXPECT_EQ(history.tables()->sessions.at(0).changed_at, kNow - 9 * 24h - 3h);

  poll.bindings[0].prefix.first = ip("10.3.0.0");
  poll.sessions = sessions("40000", kNow + 1s);
  EXPECT_EQ(types_of(history.advance(poll, kNow + 1s)), Types{});
  EXPECT_EQ(history.tables()->fecs,
            (std::vector<mib::LdpFec>{{2, ip("10.2.0.0"), 16}, {3, ip("10.3.0.0"), 16}}));
  EXPECT_EQ(history.tables()->fecs_changed_at, kNow + 1s);
  EXPECT_EQ(history.tables()->sessions.at(0).changed_at, kNow - 9 * 24h - 3h);

  poll.sessions = sessions("40001", kNow + 2s);
  EXPECT_EQ(types_of(history.advance(poll, kNow + 2s)),
            (Types{mib::kDownNotification, mib::kUpNotification}));
  EXPECT_EQ(history.tables()->peers_changed_at, Instant{});
}

}  // namespace
}  // namespace bfdx
