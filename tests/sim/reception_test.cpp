// RFC 5880 6.8.6, RFC 5881 and RFC 5883: what is accepted, and what it does to the state.
#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

using Reception = ScriptedPeer;

TEST_F(Reception, StartsDownAndSlowWithNoPeerKnown) {
  configure();
  const ControlPacket expected{.state = State::Down,
                               .multiplier = 3,
                               .my_discriminator = ours.dispatcher.discriminator(0),
                               .desired_min_tx = 1s,
                               .required_min_rx = 10ms};
  EXPECT_EQ(last().packet, expected);
  EXPECT_NE(expected.my_discriminator, 0);
  EXPECT_EQ(status().remote.state, State::Down);
  EXPECT_EQ(status().remote.required_min_rx, 1us);
  EXPECT_FALSE(status().remote.demand);
  world.run_for(10s);
  expect_gaps(world.control_from(0), 1s);
}

struct Transition {
  State from;
  State heard;
  State to;
  Diag diag;
};

class StateMachine : public ScriptedPeer, public testing::WithParamInterface<Transition> {};

TEST_P(StateMachine, FollowsTheDiagram) {
  const auto [from, heard, to, diag] = GetParam();
  spec.settings.shutdown = from == State::AdminDown;
  configure();
  if (from == State::Init) send_state(State::Down);
  if (from == State::Up) send_state(State::Init);
  ASSERT_EQ(status().state, from);
  const auto sent = sent_during([&, state = heard] { send_state(state); });
  EXPECT_EQ(status().state, to);
  EXPECT_EQ(status().diag, diag);
  ASSERT_EQ(sent.size(), from == to ? 0 : 1) << "a change, and only a change, is sent at once";
  if (from == to) return;
  EXPECT_EQ(sent[0].packet.state, to);
  EXPECT_EQ(sent[0].packet.diag, diag);
  EXPECT_EQ(sent[0].packet.your_discriminator, kPeerDiscriminator);
}

using enum State;
INSTANTIATE_TEST_SUITE_P(Rfc5880, StateMachine,
                         testing::Values(Transition{Down, AdminDown, Down}, Transition{Down, Down, Init},
                                         Transition{Down, Init, Up}, Transition{Down, Up, Down},
                                         Transition{Init, AdminDown, Down, Diag::NeighborDown},
                                         Transition{Init, Down, Init}, Transition{Init, Init, Up},
                                         Transition{Init, Up, Up},
                                         Transition{Up, AdminDown, Down, Diag::NeighborDown},
                                         Transition{Up, Down, Down, Diag::NeighborDown},
                                         Transition{Up, Init, Up}, Transition{Up, Up, Up},
                                         Transition{AdminDown, AdminDown, AdminDown, Diag::AdminDown},
                                         Transition{AdminDown, Down, AdminDown, Diag::AdminDown},
                                         Transition{AdminDown, Init, AdminDown, Diag::AdminDown},
                                         Transition{AdminDown, Up, AdminDown, Diag::AdminDown}));

TEST_F(Reception, DiscardsEachMalformedPacket) {
  bring_up();
  // Each of these would take the session Down if it were believed.
  peer.state = State::Down;
  const auto with = [&](std::size_t offset, std::initializer_list<std::uint8_t> bytes) {
    Frame payload = payload_of(peer);
    std::copy(bytes.begin(), bytes.end(), &payload[offset]);
    return payload;
  };
  expect_dropped(with(0, {0x00}), DropReason::BadVersion);
  expect_dropped(with(0, {0x40}), DropReason::BadVersion);
  expect_dropped(with(3, {23}), DropReason::BadLength);
  expect_dropped(with(3, {25}), DropReason::BadLength);
  expect_dropped(with(1, {0x44}), DropReason::BadLength);
  expect_dropped(with(2, {0}), DropReason::ZeroMultiplier);
  expect_dropped(with(1, {0x41}), DropReason::Multipoint);
  expect_dropped(with(4, {0, 0, 0, 0}), DropReason::ZeroMyDiscriminator);
  Frame cut_short = payload_of(peer);
  cut_short.pop_back();
  expect_dropped(cut_short, DropReason::BadLength);
  EXPECT_EQ(ours.view().record->control_drops.count.get(), 9);
}

TEST_F(Reception, DiscardsAnUnknownYourDiscriminator) {
  bring_up();
  peer.state = State::Down;
  for (unsigned bit = 0; bit < 32; ++bit) {
    peer.your_discriminator = ours.dispatcher.discriminator(0) ^ 1U << bit;
    expect_dropped(payload_of(peer), DropReason::UnknownDiscriminator);
  }
}

TEST_F(Reception, DiscardsAZeroYourDiscriminatorUnlessDown) {
  configure();
  for (const State state : {State::Init, State::Up}) {
    peer.state = state;
    expect_dropped(payload_of(peer), DropReason::ZeroYourDiscriminator);
  }
}

TEST_F(Reception, SelectsByAddressesAndLinkWhenYourDiscriminatorIsZero) {
  configure();
  const Envelope right = envelope;
  envelope.source = address_of(1, 9);
  expect_dropped(payload_of(peer), DropReason::NoSession);
  envelope = right;
  envelope.destination = address_of(0, 9);
  expect_dropped(payload_of(peer), DropReason::NoSession);
  envelope = right;
  envelope.vlan = 10;
  expect_dropped(payload_of(peer), DropReason::NoSession);
  envelope = right;
  envelope.destination_port = kMultihopPort;
  expect_dropped(payload_of(peer), DropReason::NoSession);
  envelope = right;
  send();
  EXPECT_EQ(status().state, State::Init);
}

TEST_F(Reception, WithNoLocalAddressConfiguredThePeerMayOpenWithAny) {
  spec.path.any_local = true;
  configure();
  envelope.destination = address_of(0, 9);
  send();
  EXPECT_EQ(status().state, State::Init);
}

TEST_F(Reception, KeepsSessionsApartByVlanFamilyAndHopType) {
  std::vector<Path> paths(5, path_from(0));
  paths[1].vlan = 10;
  paths[2].vlan = 20;
  paths[3].type = SessionType::Multihop;
  paths[4] = path_from(0, 0, Family::V6);
  for (const Path& path : paths) ours.open({.path = path});
  world.run_for(1ms);
  for (Slot heard = 0; heard < paths.size(); ++heard) {
    envelope = envelope_towards(paths[heard]);
    send();
    EXPECT_EQ(last().envelope.vlan, paths[heard].vlan);
    for (Slot slot = 0; slot < paths.size(); ++slot) {
      EXPECT_EQ(ours.status(slot).state, slot <= heard ? State::Init : State::Down) << heard << ' ' << slot;
    }
  }
}

TEST_F(Reception, FollowsYourDiscriminatorAloneAndKeepsItsOwnDestination) {
  bring_up();
  envelope.source = address_of(1, 9);
  envelope.source_port = 1234;
  chat(100ms);
  EXPECT_EQ(status().down_count, 0);
  EXPECT_EQ(last().envelope.destination, spec.path.peer);
}

TEST_F(Reception, SingleHopRequiresTtl255OnBothPaths) {
  bring_up();
  envelope.ttl = 254;
  expect_dropped(payload_of(peer), DropReason::BadTtl);
  peer.state = State::Down;
  expect_dropped(payload_of(peer), DropReason::BadTtl);
}

TEST_F(Reception, MultihopUsesItsOwnPortAndTtlFloor) {
  spec.path.type = SessionType::Multihop;
  spec.settings.min_ttl = 250;
  bring_up();
  EXPECT_EQ(last().envelope.destination_port, 4784);
  EXPECT_EQ(last().envelope.ttl, 255);
  envelope.ttl = 250;
  chat(100ms);
  EXPECT_EQ(status().down_count, 0);
  envelope.ttl = 249;
  expect_dropped(payload_of(peer), DropReason::BadTtl);
  envelope.ttl = 255;
  envelope.destination_port = kSingleHopPort;
  expect_dropped(payload_of(peer), DropReason::WrongUdpPort);
}

TEST_F(Reception, SingleHopRefusesTheMultihopPort) {
  bring_up();
  envelope.destination_port = kMultihopPort;
  expect_dropped(payload_of(peer), DropReason::WrongUdpPort);
}

TEST_F(Reception, AcceptsPaddingAndReservedDiagnostics) {
  bring_up();
  peer.diag = static_cast<Diag>(31);
  peer.length = 30;
  Frame payload = payload_of(peer);
  payload.resize(1400);
  send_payload(payload);
  EXPECT_EQ(static_cast<int>(status().remote.diag), 31);
}

TEST_F(Reception, ARestartedPeerBeginsTheHandshakeAgain) {
  bring_up();
  peer = {.multiplier = 3, .my_discriminator = 99, .desired_min_tx = 1s, .required_min_rx = 10ms};
  send();
  EXPECT_EQ(status().state, State::Down);
  EXPECT_EQ(last().packet.your_discriminator, 99);
  send_state(State::Init);
  EXPECT_EQ(status().state, State::Up);
}

TEST_F(Reception, ForgetsThePeerAfterASilentDetectionTimeEvenWhenDown) {
  configure();
  peer.required_min_rx = 5s;
  send_state(State::Up);
  ASSERT_EQ(status().state, State::Down);
  world.run_for(last_sent + 30ms - world.now() - 1ns);
  EXPECT_EQ(status().remote.discriminator, kPeerDiscriminator);
  EXPECT_EQ(status().tx_interval, 5s);
  world.run_for(1s);
  EXPECT_EQ(last().packet.your_discriminator, 0);
  EXPECT_EQ(status().tx_interval, 1s);
}

TEST_F(Reception, SendsFromOnePortWithTtl255AndCs6) {
  bring_up();
  chat(100ms);
  world.run_for(2s);
  Envelope expected{.destination_mac = mac_of(1),
                    .source_mac = mac_of(0),
                    .source = spec.path.local,
                    .destination = spec.path.peer,
                    .dscp = 48,
                    .ttl = 255,
                    .source_port = last().envelope.source_port,
                    .destination_port = 3784};
  EXPECT_GE(expected.source_port, 49152);
  for (const Sent& sent : world.control_from(0)) EXPECT_EQ(sent.envelope, expected);
  spec.settings.dscp = expected.dscp = 46;
  configure();
  world.run_for(1s);
  EXPECT_EQ(last().envelope, expected);
}

TEST_F(Reception, CarriesTheCBitBothWays) {
  spec.settings.control_plane_independent = true;
  bring_up();
  EXPECT_TRUE(last().packet.control_plane_independent);
  EXPECT_FALSE(status().remote.control_plane_independent);
  send_with(&ControlPacket::control_plane_independent);
  EXPECT_TRUE(status().remote.control_plane_independent);
}

TEST_F(Reception, APassiveSessionSpeaksOnlyToAKnownPeer) {
  spec.settings.passive = true;
  configure();
  world.run_for(5s);
  EXPECT_TRUE(world.capture.empty());
  send();
  EXPECT_EQ(last().packet.state, State::Init);
  EXPECT_TRUE(sent_during([&] { world.run_for(5s); }).empty());
  EXPECT_EQ(status().state, State::Down);
}

}  // namespace
}  // namespace bfdx::test
