// Micro-BFD, echo-only, unsolicited and large packets, and the measures of loss and delay.
#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

class Typed : public ScriptedPeer {
 protected:
  explicit Typed(SessionType type = SessionType::SingleHop) {
    spec = spec_of(type, 0);
    ours.dispatcher.send(0, command::UseIngress{&ingress});
  }
  const QualityRecord& quality() const { return *ours.view().quality; }

  Ingress ingress = ingress_with_reflector();
};

class Micro : public Typed {
 protected:
  Micro() : Typed{SessionType::Micro} {
    configure();
    envelope.source_mac = mac_of(1);
    envelope.destination_mac = kMicroMac;
  }
};

TEST_F(Micro, RunsOnItsOwnPortAndMacAndTakesOursToo) {
  send();
  EXPECT_EQ(status().state, State::Init);
  bring_up();
  chat(100ms);
  envelope.destination_mac = mac_of(0);
  chat(100ms);
  expect_down_at(last_sent + 30ms, Diag::DetectionExpired);
  for (const Sent& sent : world.control_from(0)) {
    ASSERT_EQ(sent.envelope.destination_mac, kMicroMac);
    ASSERT_EQ(sent.envelope.destination_port, kMicroPort);
    ASSERT_EQ(sent.envelope.vlan, 0);
  }
}

TEST_F(Micro, TakesPriorityTaggedPackets) {
  Frame frame = frame_of(envelope, payload_of(peer));
  frame.insert(frame.begin() + 12, {0x81, 0x00, 0xc0, 0x00});
  world.inject(0, frame);
  world.run_for(kMoment);
  EXPECT_EQ(status().state, State::Init);
}

TEST_F(Micro, IgnoresAnotherMemberAndAnotherUdpPort) {
  bring_up();
  envelope.destination_mac = mac_of(0);
  envelope.destination_port = kSingleHopPort;
  expect_dropped(payload_of(peer), DropReason::WrongUdpPort);

  envelope.destination_mac = kMicroMac;
  envelope.destination_port = kMicroPort;
  envelope.source_mac = mac_of(2);
  world.link[0].loss = 1;
  world.loop_back();
  world.run_for(kMoment);
  world.inject(1, frame_of(envelope, payload_of(peer)));
  world.run_for(kMoment);
  EXPECT_EQ(ours.dropped(DropReason::WrongLink), 1);
  expect_down_at(last_sent - kMoment + 30ms, Diag::DetectionExpired);
}

class EchoOnly : public Typed {
 protected:
  EchoOnly() : Typed{SessionType::EchoOnly} {
    world.peer_forwards_echoes = true;
    world.link[0].delay = 200us;
    configure();
    world.run_for(3s);
  }
  static ControlPacket packet_in(const Sent& sent) {
    ControlPacket packet;
    EXPECT_EQ(decode(sent.payload, packet), DropReason::None);
    return packet;
  }
};

TEST_F(EchoOnly, ComesUpOnItsOwnPacketsWithEveryFieldSet) {
  EXPECT_EQ(status().state, State::Up);
  EXPECT_TRUE(world.control_from(0).empty());
  const auto sent = world.echoes_from(0);
  const std::uint32_t discriminator = ours.dispatcher.discriminator(0);
  EXPECT_EQ(packet_in(sent[0]).your_discriminator, 0);
  EXPECT_EQ(packet_in(sent[1]).state, State::Init);
  EXPECT_EQ(sent.back().payload, payload_of({.state = State::Up,
                                             .multiplier = 3,
                                             .my_discriminator = discriminator,
                                             .your_discriminator = discriminator,
                                             .desired_min_tx = 1s,
                                             .required_min_rx = 1s}));
  EXPECT_EQ(sent.back().envelope.ttl, 255);
  EXPECT_EQ(sent.back().envelope.destination, spec.path.local);
  expect_gaps(world.echoes_from(0, world.now() - 500ms), 10ms);
  EXPECT_NEAR(quality().mean() / 1us, 200, 20);
}

TEST_F(EchoOnly, FailsAfterItsMultiplierAndThenSendsSlowly) {
  world.link[0].loss = 1;
  world.run_for(1ms);
  expect_down_at(ours.view().received->last_at.get() + 30ms, Diag::EchoFailed);
  world.run_for(5s);
  expect_gaps(world.echoes_from(0, world.now() - 4s), 1s);
}

TEST_F(EchoOnly, RequiresOneHopExactly) {
  world.link[0].loss = 1;
  world.run_for(1ms);
  const Sent sent = world.echoes_from(0).back();
  envelope = sent.envelope;
  std::swap(envelope.source_mac, envelope.destination_mac);
  for (const std::uint8_t ttl : {253, 255}) {
    envelope.ttl = ttl;
    expect_dropped(sent.payload, DropReason::BadTtl);
  }
}

using Unsolicited = Typed;

TEST_F(Unsolicited, OnlyAWelcomeSenderOfDownWithTtl255IsAnnounced) {
  auto& callers = ours.fabric.mailboxes[0]->callers;
  const auto announces = [&] {
    send();
    world.run_for(1s);
    const bool any = callers.front() != nullptr;
    if (any) callers.pop();
    return any;
  };
  envelope = envelope_towards(spec.path);
  EXPECT_FALSE(announces());
  ingress.welcome = {{spec.path.peer, 32}};
  EXPECT_TRUE(announces());
  envelope.ttl = 254;
  EXPECT_FALSE(announces());
  envelope = envelope_towards(path_from(0, 1));
  EXPECT_FALSE(announces());
  EXPECT_TRUE(world.control_from(0).empty());
}

using LargePackets = Typed;

TEST_F(LargePackets, ArePaddedWithZerosAfterAnyAuthentication) {
  authenticate(AuthType::MeticulousSha1);
  spec.settings.pdu_size = 200;
  bring_up();
  send_with(&ControlPacket::poll);
  chat(50ms);
  Authenticator verifier;
  verifier.use(spec.keys.get());
  for (const Sent& sent : world.control_from(0)) {
    ASSERT_EQ(sent.payload.size(), 200);
    ASSERT_EQ(std::count(sent.payload.begin() + 52, sent.payload.end(), 0), 148);
    ASSERT_EQ(verifier.verify(Bytes{sent.payload}.first(sent.packet.length), false), DropReason::None);
  }
}

TEST_F(LargePackets, MayNotBeFragmented) {
  spec.settings.pdu_size = 200;
  configure();
  EXPECT_EQ(load_be<std::uint16_t>(ours.fabric.store.hot(0).frame, kEthernetSize + 6), 0x4000);
}

TEST_F(LargePackets, ThePeersAreTakenWhateverOurs) {
  bring_up();
  Frame payload = payload_of(peer);
  payload.resize(8972);
  for (int i = 0; i < 20; ++i, world.run_for(5ms)) send_payload(payload);
  EXPECT_EQ(status().down_count, 0);
}

class Loss : public Typed, public testing::WithParamInterface<AuthType> {};
INSTANTIATE_TEST_SUITE_P(Types, Loss,
                         testing::Values(AuthType::MeticulousMd5, AuthType::MeticulousSha1, AuthType::Null));

TEST_P(Loss, EachMissingNumberIsCounted) {
  authenticate(GetParam());
  bring_up();
  chat(50ms);
  EXPECT_EQ(quality().lost.get(), 0);
  std::uint64_t lost = 0;
  for (int gap = 0; gap < 8; ++gap, lost += gap - 1) {
    for (int i = 0; i < gap; ++i) payload_for(peer);
    send();
  }
  EXPECT_EQ(quality().lost.get(), lost);
}

using NullAuth = Typed;

TEST_F(NullAuth, NumbersOurPacketsAndDiscardsNoneOfThePeers) {
  authenticate(AuthType::Null);
  bring_up();
  chat(50ms);
  const auto sent = world.control_from(0);
  auto number = load_be<std::uint32_t>(sent[0].payload, 28);
  for (const Sent& one : sent) {
    ASSERT_EQ(one.payload.size(), 32);
    ASSERT_EQ(load_be<std::uint32_t>(one.payload, 24), 0x06080000U);
    ASSERT_EQ(load_be<std::uint32_t>(one.payload, 28), number++);
  }
  Frame payload = payload_for(peer);
  payload[26] = payload[27] = 9;
  for (const std::uint32_t any : {7U, 7U, 3U, 0x80000000U}) {
    store_be(payload, 28, any);
    const std::uint64_t before = ours.view().control_in();
    send_payload(payload);
    EXPECT_EQ(ours.view().control_in(), before + 1);
  }
  EXPECT_EQ(quality().lost.get(), 0);
}

using Delay = Typed;

TEST_F(Delay, OurEchoesAreTimed) {
  spec.settings.echo_tx = peer.required_min_echo_rx = 2ms;
  world.peer_forwards_echoes = true;
  world.link[0] = {.delay = 300us, .extra_delay = 200us};
  bring_up();
  chat(1s);
  EXPECT_NEAR(quality().shortest.get() / 1us, 300, 20);
  EXPECT_NEAR(quality().mean() / 1us, 400, 20);
  EXPECT_NEAR(quality().longest.get() / 1us, 500, 20);
}

}  // namespace
}  // namespace bfdx::test
