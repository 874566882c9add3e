// RFC 5880 6.4, 6.8.5, 6.8.8 and 6.8.9, and RFC 5881 4.
#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

class OurEchoes : public ScriptedPeer {
 protected:
  OurEchoes() {
    spec.settings.echo_tx = 500us;
    peer.required_min_echo_rx = 1ms;
    world.peer_forwards_echoes = true;
  }

  void lose_echoes() {
    world.link[0].drop = [](const Sent& sent) { return sent.is_echo(); };
  }
};

TEST_F(OurEchoes, GoToOurOwnAddressAtThePeersMacAndNoFasterThanItAsks) {
  bring_up();
  chat(1s);
  const auto echoes = world.echoes_from(0);
  expect_gaps(echoes, 1ms);
  EXPECT_EQ(echoes[0].envelope.destination, spec.path.local);
  EXPECT_EQ(echoes[0].envelope.source, spec.path.local);
  EXPECT_EQ(echoes[0].envelope.destination_mac, mac_of(1));
  EXPECT_EQ(echoes[0].envelope.destination_port, 3785);
  EXPECT_EQ(ours.view().record->echo_out.get(), echoes.size());
  EXPECT_GE(ours.view().record->echo_in.get(), echoes.size() - 1);
  EXPECT_EQ(status().down_count, 0);
}

TEST_F(OurEchoes, CanComeFromAnAddressOffTheSubnet) {
  spec.echo_source = ip("203.0.113.1");
  bring_up();
  chat(100ms);
  EXPECT_EQ(world.echoes_from(0).back().envelope.source, ip("203.0.113.1"));
  EXPECT_EQ(status().down_count, 0);
}

TEST_F(OurEchoes, FlowOnlyWhileUpAndInvited) {
  configure();
  send();
  world.run_for(10ms);
  EXPECT_TRUE(world.echoes_from(0).empty());
  bring_up();
  for (const bool by_shutdown : {false, true}) {
    peer.required_min_echo_rx = 1ms;
    chat(20ms);
    ASSERT_FALSE(world.echoes_from(0, world.now() - 1ms).empty());
    spec.settings.shutdown = by_shutdown;
    peer.required_min_echo_rx = by_shutdown ? 1ms : 0ms;
    configure();
    send();
    const Instant stopped = world.now();
    chat(100ms);
    EXPECT_TRUE(world.echoes_from(0, stopped).empty());
    EXPECT_EQ(status().down_count, by_shutdown ? 1 : 0);
  }
}

TEST_F(OurEchoes, SlowTheControlPacketsWhileTheyRun) {
  bring_up();
  EXPECT_EQ(last().packet.required_min_rx, 1s);
  EXPECT_EQ(status().detection_time, 3s);
  spec.settings.echo_tx = 0us;
  configure();
  chat(20ms);
  EXPECT_EQ(last().packet.required_min_rx, 10ms);
  send_with(&ControlPacket::final);
  EXPECT_EQ(status().detection_time, 30ms);
}

TEST_F(OurEchoes, LosingThemGivesDiagnosticTwoAndNotEarly) {
  bring_up();
  chat(50ms);
  lose_echoes();
  expect_down_at(world.echoes_from(0).back().arrives + 3ms, Diag::EchoFailed);
  EXPECT_EQ(last().packet.diag, Diag::EchoFailed);
}

TEST_F(OurEchoes, LosingOnlyControlPacketsGivesDiagnosticOne) {
  bring_up();
  expect_down_at(last_sent + 3s, Diag::DetectionExpired);
}

TEST_F(OurEchoes, BlockedFromTheStartTheyFailFromTheFirstAndHoldTheSessionDown) {
  lose_echoes();
  bring_up();
  expect_down_at(world.echoes_from(0).front().at + 3ms, Diag::EchoFailed);
  peer.state = State::Init;
  chat(990ms);
  EXPECT_EQ(status().up_count, 1);
  chat(20ms);
  EXPECT_EQ(status().up_count, 2);
}

TEST_F(OurEchoes, OneFromAnEarlierRunProvesNothing) {
  bring_up();
  const Sent old = world.echoes_from(0).back();
  send_state(State::Down);
  send_state(State::Init);
  envelope = old.envelope;
  std::swap(envelope.source_mac, envelope.destination_mac);
  expect_dropped(old.payload, DropReason::EchoStale);
}

TEST_F(OurEchoes, AStallWithinTheGraceGivesNeitherDiagnostic) {
  bring_up();
  ours.stall(240ms);
  chat(500ms);
  EXPECT_EQ(status().down_count, 0);
  EXPECT_EQ(ours.record().grace_uses.get(), 1);
}

class PeersEchoes : public ScriptedPeer {
 protected:
  PeersEchoes() { spec.settings.echo_rx = 1ms; }

  Envelope echo() const {
    Envelope out = envelope_towards(spec.path);
    out.destination = spec.path.peer;
    out.destination_port = kEchoPort;
    return out;
  }

  std::vector<Sent> looped(const Envelope& sent) {
    const Instant start = world.now();
    world.inject(0, frame_of(sent, body));
    world.run_for(kMoment);
    return world.echoes_from(0, start);
  }

  const Frame body{1, 2, 3, 4, 5, 6, 7};
};

TEST_F(PeersEchoes, ComeBackOnceAsARouterWouldSendThem) {
  bring_up();
  EXPECT_EQ(last().packet.required_min_echo_rx, 1ms);
  const auto back = looped(echo());
  ASSERT_EQ(back.size(), 1);
  Envelope expected = echo();
  std::swap(expected.source_mac, expected.destination_mac);
  expected.ttl = 254;
  EXPECT_EQ(back[0].envelope, expected);
  EXPECT_EQ(back[0].payload, body);
  EXPECT_EQ(ours.view().record->echo_looped.get(), 1);
}

TEST_F(PeersEchoes, MayUseAnyAddressesButNotAStrangersMac) {
  bring_up();
  Envelope sent = echo();
  sent.source = sent.destination = ip("203.0.113.9");
  EXPECT_EQ(looped(sent).size(), 1);
  sent.source_mac = mac_of(7);
  EXPECT_TRUE(looped(sent).empty());
  EXPECT_EQ(ours.dropped(DropReason::EchoUnwanted), 1);
}

TEST_F(PeersEchoes, OneAddressedToUsIsAnswered) {
  bring_up();
  Envelope sent = echo();
  sent.destination = spec.path.local;
  EXPECT_EQ(looped(sent).at(0).envelope.destination, spec.path.peer);
}

TEST_F(PeersEchoes, AreLoopedForASecondSessionToThePeerOnceTheFirstHasStopped) {
  configure();
  SessionSpec second = spec;
  second.path.local = address_of(0, 9);
  ours.open(second);
  spec.settings.echo_rx = 0us;
  configure();
  EXPECT_EQ(looped(echo()).size(), 1);
  EXPECT_EQ(ours.view(1).record->echo_looped.get(), 1);
}

TEST_F(PeersEchoes, AreNotLoopedPastTheirTtl) {
  bring_up();
  Envelope sent = echo();
  sent.ttl = 1;
  EXPECT_TRUE(looped(sent).empty());
}

TEST_F(PeersEchoes, AreLoopedUntilThePeerHasHeardThatWeStop) {
  bring_up();
  spec.settings.echo_rx = 0us;
  configure();
  chat(20ms);
  EXPECT_EQ(last().packet.required_min_echo_rx, 0us);
  EXPECT_EQ(looped(echo()).size(), 1);
  send_with(&ControlPacket::final);
  EXPECT_TRUE(looped(echo()).empty());
}

// As one from before a restart is. Two ends that looped it would bounce it until its TTL ran out.
TEST_F(OurEchoes, OneThatWeNoLongerKnowIsNotLoopedForThePeer) {
  world.peer_forwards_echoes = false;
  spec.settings.echo_tx = {};
  spec.settings.echo_rx = 1ms;
  bring_up();
  Envelope to_us = envelope_towards(spec.path);
  to_us.destination_port = kEchoPort;
  for (const std::uint8_t ttl : {254, 255}) {
    to_us.ttl = ttl;
    world.inject(0, frame_of(to_us, Frame(kControlSize)));
    world.run_for(1ms);
    EXPECT_EQ(world.echoes_from(0).size(), ttl == 255 ? 1 : 0);
  }
}

}  // namespace
}  // namespace bfdx::test
