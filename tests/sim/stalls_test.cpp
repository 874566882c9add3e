// What the worker does about its own stalls, about floods, and about sleep.
#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

using Stalls = ScriptedPeer;

TEST_F(Stalls, OneOverTheDeadlineLeavesThePeerAnIntervalAndGoesIntoTheRecord) {
  bring_up();
  const Instant start = world.now();
  ours.stall(100ms);
  world.run_for(105ms);
  ours.stall(40ms);
  expect_down_at(start + 100ms + 40ms + 10ms, Diag::DetectionExpired);
  EXPECT_EQ(status().last_down.worst_stall / 1ms, 100);
  EXPECT_EQ(status().last_down.grace_used / 1ms, 120);
  EXPECT_EQ(ours.record().stalls.get(), 2);
  EXPECT_EQ(ours.record().grace_uses.get(), 1);
}

TEST_F(Stalls, ShortBurstsDoNotHideThePacketThatWaitsBehindThem) {
  ours.fabric.mailboxes[0]->stall_grace.set(0s);
  bring_up();
  ours.longest_burst = 4;
  ours.stall(100ms);
  world.run_for(99ms);
  for (int i = 0; i < 100; ++i) world.inject(0, Frame(60));
  send();
  world.run_for(5ms);
  EXPECT_EQ(status().down_count, 0);
}

TEST_F(Stalls, ShortOnesCountOnlyWhileASessionIsFastEnoughToSuffer) {
  bring_up();
  for (const auto& [interval, stalls] : {std::pair{10'000us, 0}, {50us, 1}, {500us, 1}}) {
    spec.settings.tx = interval;
    configure();
    world.run_for(1ms);
    ours.stall(20us, 0, 1);
    world.run_for(1ms);
    EXPECT_EQ(ours.record().stalls.get(), stalls) << interval.count();
  }
}

/// The peer may be silent for a second.
struct LongSilence : ScriptedPeer {
  LongSilence() {
    peer.multiplier = 10;
    peer.desired_min_tx = 100ms;
    spec.settings.multiplier = 100;
    bring_up();
  }
};

TEST_F(LongSilence, StallsThatEndAnIntervalBeforeTheDeadlineEarnNoGrace) {
  for (int i = 0; i < 4; ++i) {
    world.run_for(160ms);
    ours.stall(50ms);
    world.run_for(60ms);
  }
  expect_down_at(last_sent + 1s, Diag::DetectionExpired);
  EXPECT_EQ(status().last_down.grace_used, 0s);
  EXPECT_EQ(status().last_down.blame, Blame::Path);
}

TEST_F(LongSilence, OneInWhichTheQueueMayHaveOverflowedEarnsItsLength) {
  ours.stall(50ms);
  world.run_for(1ms);
  for (unsigned i = 0; i < World::kQueueDepth; ++i) world.inject(0, Frame(60));
  world.run_for(100ms);
  ours.stall(70ms);
  world.run_for(last_sent + 1049ms - world.now());
  EXPECT_EQ(status().state, State::Up);
  world.run_for(2ms);
  EXPECT_EQ(status().last_down.grace_used / 1ms, 50);
}

TEST_F(Stalls, EchoesThatWereSentLateEarnGraceAndThoseOnTimeDoNot) {
  spec.settings = {.tx = 10ms, .rx = 10ms, .echo_tx = 100ms, .multiplier = 10};
  peer.required_min_echo_rx = 1ms;
  for (const Duration stall : {20ms, 150ms}) {
    world.run_for(5s);
    bring_up();
    const Instant start = world.echoes_from(0).back().at;
    ours.stall(stall);
    world.run_for(stall + 1ms);
    const Duration withheld = stall > 100ms ? stall - 96ms : 0ms;
    chat(1200ms);
    ASSERT_EQ(status().last_down.diag, Diag::EchoFailed);
    EXPECT_GE(status().last_down.at - start, 1s + withheld);
    EXPECT_LE(status().last_down.at - start, 1s + withheld + (withheld == 0s ? World::kLateness : 20ms));
  }
}

struct Blaming : ScriptedPeer {
  Blame after_peer_says(State state, Diag diag) {
    peer.diag = diag;
    send_state(state);
    world.run_for(300ms);
    EXPECT_EQ(status().down_count, 1);
    return status().last_down.blame;
  }
};

TEST_F(Blaming, AStallThatStarvesThePeerIsOursThoughItsPacketsKeptComing) {
  bring_up();
  ours.stall(200ms);
  chat(30ms);
  EXPECT_EQ(after_peer_says(State::Down, Diag::DetectionExpired), Blame::Local);
  EXPECT_EQ(status().last_down.worst_stall / 1ms, 200);
}

TEST_F(Blaming, OneTooShortForThatLeavesItToThePath) {
  bring_up();
  ours.stall(15ms);
  chat(30ms);
  EXPECT_EQ(after_peer_says(State::Down, Diag::DetectionExpired), Blame::Path);
}

TEST_F(Blaming, APeerThatHasRestarted) {
  bring_up();
  EXPECT_EQ(after_peer_says(State::Down, Diag::None), Blame::Peer);
}

TEST_F(Blaming, AnOperator) {
  bring_up();
  EXPECT_EQ(after_peer_says(State::AdminDown, Diag::AdminDown), Blame::Operator);
}

TEST_F(Stalls, OneBeforeTheLastPacketEarnsNoGrace) {
  bring_up();
  ours.stall(100ms);
  chat(200ms);
  expect_down_at(last_sent + 30ms, Diag::DetectionExpired);
}

TEST_F(Stalls, TheGraceIsLimitedForEachSilence) {
  bring_up();
  const Instant heard = last_sent;
  ours.stall(270ms);
  expect_down_at(heard + 30ms + 250ms, Diag::DetectionExpired);
}

TEST_F(Stalls, AreFollowedByOnePacketAndNoBurst) {
  bring_up();
  ours.stall(200ms);
  const Instant start = world.now();
  chat(300ms);
  const auto sent = world.control_from(0, start);
  EXPECT_LT(sent[0].at - start - 200ms, World::kLateness);
  expect_gaps(sent, 10ms);
}

TEST_F(Stalls, SleepIsNoStall) {
  bring_up();
  chat(1s);
  EXPECT_EQ(ours.record().stalls.get(), 0);
  EXPECT_GT(ours.record().sleep_time.get(), 990ms);
}

/// With no grace, and a peer whose detection time is 3 ms.
struct Strict {
  Strict() {
    node.open({.settings = {.tx = 1ms, .rx = 1ms}, .path = path_from(0)});
    world.run_for(1ms);
    peer.your_discriminator = node.dispatcher.discriminator(0);
    send();
    world.run_for(10us);
    EXPECT_EQ(node.status().state, State::Up);
  }

  void send() { world.inject(0, frame_of(envelope_towards(path_from(0)), payload_of(peer))); }
  void send_junk(int count) {
    for (int i = 0; i < count; ++i) world.inject(0, Frame(60));
  }

  World world;
  Node& node = world.start(0, {.stall_grace = 0s});
  ControlPacket peer{.state = State::Init,
                     .multiplier = 3,
                     .my_discriminator = 1,
                     .desired_min_tx = 1ms,
                     .required_min_rx = 1ms};
};

TEST(Draining, WithNoGraceAStallIsHeldAgainstASilentPeer) {
  Strict test;
  test.node.stall(10ms);
  test.world.run_for(10ms + 50us);
  EXPECT_EQ(test.node.status().state, State::Down);
  EXPECT_EQ(test.node.status().last_down.grace_used, 0s);
}

TEST(Draining, FindsThePacketAtTheBackOfAFullQueue) {
  Strict test;
  test.node.stall(10ms);
  test.world.run_for(1ms);
  test.send_junk(World::kQueueDepth - 1);
  test.send();
  test.world.run_for(10ms);
  EXPECT_EQ(test.node.status().down_count, 0);
  EXPECT_EQ(test.node.record().drain_rescues.get(), 1);
}

TEST(Draining, EndsUnderAnEndlessFlood) {
  Strict test;
  test.world.run_for(2980us);
  test.world.on_receive = [&] { test.send_junk(64); };
  test.send_junk(64);
  test.world.run_for(10us + World::kLateness);
  EXPECT_EQ(test.node.status().state, State::Down);
}

TEST(Sleep, IsShortWhereNoQueueCanWakeTheWorker) {
  World world;
  Node& node = world.start(0);
  node.dispatcher.send(0, command::AttachPort{0, {.filter = {mac_of(0)}, .wake_fd = -1}});
  node.open({.settings = {.tx = 1s, .rx = 1s, .echo_rx = 2ms}, .path = path_from(0)});
  Instant polled = world.now();
  Duration longest{};
  world.on_receive = [&] { longest = std::max(longest, world.now() - std::exchange(polled, world.now())); };
  world.run_for(1s);
  EXPECT_GT(longest, 100us);
  EXPECT_LE(longest, 500us);
}

}  // namespace
}  // namespace bfdx::test
