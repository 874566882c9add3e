// Seamless BFD: RFC 7880 and RFC 7881.
#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

/// Our initiator, and our reflector at the far end.
class Initiator : public testing::TestWithParam<Family> {
 protected:
  Initiator() {
    for (Node* node : {&ours, &theirs}) node->dispatcher.send(0, command::UseIngress{&ingress});
    ours.open(spec);
    world.run_for(2s);
  }

  Ingress ingress = ingress_with_reflector();
  Ingress changed = ingress;
  World world;
  Node& ours = world.start(0);
  Node& theirs = world.start(1);
  SessionSpec spec = spec_of(SessionType::Seamless, 0, 0, GetParam());
};
INSTANTIATE_TEST_SUITE_P(Families, Initiator, testing::Values(Family::V4, Family::V6));

TEST_P(Initiator, IsUpAtTheFirstReplyAndSendsAsTheRfcsSay) {
  ASSERT_EQ(ours.changes().size(), 1);
  EXPECT_EQ(ours.changes()[0].state, State::Up);
  const auto requests = world.control_from(0);
  for (const Sent& sent : requests) {
    ASSERT_TRUE(sent.packet.demand);
    ASSERT_EQ(sent.packet.your_discriminator, kReflector);
    ASSERT_EQ(sent.packet.my_discriminator, ours.dispatcher.discriminator(0));
    ASSERT_EQ(sent.packet.required_min_rx, 0us);
    ASSERT_EQ(sent.envelope.destination_port, kSeamlessPort);
    ASSERT_EQ(sent.envelope.source_port, requests[0].envelope.source_port);
    ASSERT_EQ(sent.envelope.source, spec.path.local);
    ASSERT_EQ(sent.envelope.destination, spec.path.peer);
  }
  EXPECT_GE(requests[0].envelope.source_port, kFirstSourcePort);
  expect_gaps(world.control_from(0, world.now() - 1s), 10ms);
}

TEST_P(Initiator, GoesDownOnTimeAndComesBack) {
  world.link[0].loss = 1;
  world.run_for(100ms);
  const DownRecord down = ours.status().last_down;
  EXPECT_EQ(down.diag, Diag::DetectionExpired);
  EXPECT_GE(down.silence, 30ms);
  EXPECT_LE(down.silence, 30ms + World::kLateness);
  world.link[0].loss = 0;
  world.run_for(1100ms);
  EXPECT_EQ(ours.status().state, State::Up);
}

TEST_P(Initiator, KeepsToTheRateThatTheReflectorAsksFor) {
  changed.reflector.rx = 200ms;
  theirs.dispatcher.send(0, command::UseIngress{&changed});
  world.run_for(3s);
  expect_gaps(world.control_from(0, world.now() - 2s), 200ms);
  EXPECT_EQ(ours.status().down_count, 0);
}

TEST_P(Initiator, AReflectorOutOfServiceIsNoFailureAndSlowsIt) {
  changed.reflector.shutdown = true;
  theirs.dispatcher.send(0, command::UseIngress{&changed});
  world.run_for(5s);
  EXPECT_EQ(ours.status().remote.state, State::AdminDown);
  EXPECT_EQ(ours.status().diag, Diag::NeighborDown);
  expect_gaps(world.control_from(0, world.now() - 4s), 1s);
}

TEST_P(Initiator, ChangesItsTimersAndOutlastsItsOwnStallsWithNoDown) {
  world.link[0].delay = 300us;
  for (int round = 0; round < 40; ++round) {
    spec.settings.tx = std::chrono::duration_cast<Interval>(world.between(1ms, round % 2 == 0 ? 2ms : 400ms));
    spec.settings.multiplier = static_cast<std::uint8_t>(world.between(2, 9));
    ours.dispatcher.update(0, spec);
    world.run_for(world.between(0s, 500ms));
    if (round % 4 == 0) ours.stall(20ms);
  }
  EXPECT_EQ(ours.status().down_count, 0);
}

TEST_P(Initiator, TakesOnlyItsReflectorsReplies) {
  const Sent reply = world.control_from(1).back();
  const auto expect_dropped = [&](const Envelope& envelope, const ControlPacket& packet, DropReason reason) {
    const std::uint64_t before = ours.dropped(reason);
    world.inject(0, frame_of(envelope, payload_of(packet)));
    world.run_for(50us);
    EXPECT_EQ(ours.dropped(reason), before + 1) << name_of(reason);
  };
  ControlPacket packet = reply.packet;
  packet.demand = true;
  expect_dropped(reply.envelope, packet, DropReason::WrongDirection);
  packet = reply.packet;
  ++packet.my_discriminator;
  expect_dropped(reply.envelope, packet, DropReason::UnknownDiscriminator);
  Envelope envelope = reply.envelope;
  envelope.destination_port = kMultihopPort;
  expect_dropped(envelope, reply.packet, DropReason::WrongUdpPort);
}

class Reflecting : public testing::Test {
 protected:
  Reflecting() {
    ours.dispatcher.send(0, command::UseIngress{&ingress});
    world.run_for(1ms);
  }

  std::vector<Sent> replies_to(const Frame& payload) {
    const Instant start = world.now();
    world.inject(0, frame_of(envelope, payload));
    world.run_for(5s);
    return world.control_from(0, start);
  }
  void expect_ignored(DropReason reason) {
    const std::uint64_t before = ours.dropped(reason);
    EXPECT_TRUE(replies_to(payload_of(request)).empty());
    EXPECT_EQ(ours.dropped(reason), before + 1) << name_of(reason);
  }

  Ingress ingress = ingress_with_reflector();
  World world;
  Node& ours = world.start(0);
  Envelope envelope = envelope_towards(spec_of(SessionType::Seamless, 0).path);
  ControlPacket request{.demand = true,
                        .multiplier = 7,
                        .my_discriminator = 5,
                        .your_discriminator = kReflector,
                        .desired_min_tx = 3ms};
};

TEST_F(Reflecting, AnswersEachRequestOnceWithNoMoreBytes) {
  for (const std::size_t size : {kControlSize, std::size_t{1000}}) {
    for (const bool poll : {false, true}) {
      request.poll = poll;
      envelope.ttl = 1;
      Frame payload = payload_of(request);
      payload.resize(size);
      const auto replies = replies_to(payload);
      ASSERT_EQ(replies.size(), 1);
      EXPECT_EQ(replies[0].payload, payload_of({.state = State::Up,
                                                .final = poll,
                                                .multiplier = 7,
                                                .my_discriminator = kReflector,
                                                .your_discriminator = 5,
                                                .desired_min_tx = 3ms,
                                                .required_min_rx = 100us}));
      const Envelope& back = replies[0].envelope;
      EXPECT_EQ(
          std::tie(back.source, back.destination, back.source_port, back.destination_port),
          std::tie(envelope.destination, envelope.source, envelope.destination_port, envelope.source_port));
      EXPECT_EQ(back.ttl, 255);
    }
  }
}

TEST_F(Reflecting, NeverAnswersAReply) {
  request.demand = false;
  expect_ignored(DropReason::WrongDirection);
  request.demand = true;
  envelope.source_port = kSeamlessPort;
  expect_ignored(DropReason::WrongDirection);
}

TEST_F(Reflecting, AnswersOnlyItsDiscriminatorsAndItsPrefixes) {
  ++request.your_discriminator;
  expect_ignored(DropReason::UnknownDiscriminator);
  --request.your_discriminator;
  envelope.source = ip("198.20.0.1");
  expect_ignored(DropReason::NotAllowed);
  ingress.reflector.allow.emplace_back(ip("0.0.0.0"), 0);
  EXPECT_EQ(replies_to(payload_of(request)).size(), 1);
  for (const auto* martian : {"0.0.0.1", "127.0.0.1", "224.0.0.5", "255.255.255.255"}) {
    envelope.source = ip(martian);
    EXPECT_TRUE(replies_to(payload_of(request)).empty()) << martian;
  }
}

}  // namespace
}  // namespace bfdx::test
