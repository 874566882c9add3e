// What the worker does about its own stalls, about floods, and about sleep.
#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

using Stalls = ScriptedPeer;

TEST_F(Stalls, AreNotHeldAgainstThePeerAndGoIntoTheRecord) {
  bring_up();
  const Instant heard = last_sent;
  ours.stall(100ms);
  world.run_for(105ms);
  ours.stall(40ms);
  world.run_for(heard + 170ms - world.now() - 1us);
  EXPECT_EQ(status().state, State::Up);
  world.run_for(2 * World::kLateness);
  ASSERT_EQ(status().state, State::Down);
  EXPECT_EQ(status().last_down.worst_stall / 1ms, 100);
  EXPECT_EQ(status().last_down.grace_used / 1ms, 140);
  EXPECT_EQ(ours.record().stalls.get(), 2);
  EXPECT_EQ(ours.record().grace_uses.get(), 1);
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
