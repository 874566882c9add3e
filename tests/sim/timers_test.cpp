// RFC 5880 6.5, 6.6, 6.8.3, 6.8.4, 6.8.7 and 6.8.16: when packets leave, and when silence counts.
#include <algorithm>

#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

bool all_poll(const std::vector<Sent>& packets) {
  return !packets.empty() && std::ranges::all_of(packets, [](const Sent& sent) { return sent.packet.poll; });
}

bool none_poll(const std::vector<Sent>& packets) {
  return std::ranges::none_of(packets, [](const Sent& sent) { return sent.packet.poll; });
}

using Timers = ScriptedPeer;

TEST_F(Timers, SilenceGivesDiagnosticOneAfterThePeersMultiplierTimesTheSlowerInterval) {
  peer.multiplier = 5;
  peer.desired_min_tx = 20ms;
  bring_up();
  expect_down_at(last_sent + 100ms, Diag::DetectionExpired);
  EXPECT_EQ(last().packet.state, State::Down);
  EXPECT_EQ(last().packet.your_discriminator, 0);
  EXPECT_EQ(last().packet.desired_min_tx, 1s);
  EXPECT_EQ(status().last_down.silence / 10us, 10'000);
}

TEST_F(Timers, InitTimesOutToo) {
  configure();
  send();
  world.run_for(31ms);
  EXPECT_EQ(status().state, State::Down);
  EXPECT_EQ(status().diag, Diag::DetectionExpired);
}

TEST_F(Timers, DiscardedPacketsKeepNothingAlive) {
  bring_up();
  const Instant deadline = last_sent + 30ms;
  envelope.ttl = 254;
  chat(25ms);
  expect_down_at(deadline, Diag::DetectionExpired);
}

TEST_F(Timers, TheLargestIntervalsDoNotOverflow) {
  peer.desired_min_tx = peer.required_min_rx = Interval::max();
  peer.multiplier = 255;
  bring_up();
  EXPECT_TRUE(sent_during([&] { world.run_for(3000s); }).empty());
  EXPECT_EQ(sent_during([&] { world.run_for(1300s); }).size(), 1);
  EXPECT_EQ(status().detection_time, Duration{Interval::max()} * 255);
  EXPECT_EQ(status().state, State::Up);
}

TEST_F(Timers, JitterSpreadsOverItsWindow) {
  bring_up();
  const auto sent = sent_while_chatting(5s);
  expect_gaps(sent, 10ms);
  std::array<int, 5> by_twentieth{};
  for (std::size_t i = 1; i < sent.size(); ++i)
    ++by_twentieth.at((sent[i].at - sent[i - 1].at - 7500us) / 500us);
  for (std::size_t i = 0; i < 4; ++i) EXPECT_GT(by_twentieth.at(i), 50) << i;
}

TEST_F(Timers, WithAMultiplierOfOneNoGapPassesNinetyPercent) {
  spec.settings.multiplier = 1;
  bring_up();
  expect_gaps(sent_while_chatting(5s), 10ms, 90);
}

TEST_F(Timers, APollIsAnsweredAtOnceAndMovesNoTimer) {
  bring_up();
  spec.settings.rx = 20ms;
  configure();
  peer.poll = true;
  const Instant start = world.now();
  auto sent = sent_while_chatting(200ms);
  EXPECT_TRUE(sent[0].packet.final && sent[0].at - start < 1us);
  EXPECT_EQ(std::erase_if(sent, [](const Sent& one) { return one.packet.final; }), 40);
  EXPECT_TRUE(all_poll(sent));
  expect_gaps(sent, 10ms);
}

TEST_F(Timers, APollIsAnsweredWhileDown) {
  configure();
  peer.poll = true;
  send_state(State::Up);
  EXPECT_TRUE(last().packet.final);
}

TEST_F(Timers, ASlowerTransmitRateWaitsForTheFinal) {
  bring_up();
  chat(30ms);
  spec.settings.tx = 100ms;
  const auto polls = sent_during([&] {
    configure();
    chat(300ms);
  });
  EXPECT_TRUE(all_poll(polls));
  EXPECT_EQ(polls[0].packet.desired_min_tx, 100ms);
  expect_gaps(world.control_from(0, polls[0].at - 10ms), 10ms);
  send_with(&ControlPacket::final);
  const auto after = sent_while_chatting(1s);
  EXPECT_TRUE(none_poll(after));
  expect_gaps(after, 100ms);
}

TEST_F(Timers, AFasterTransmitRateStartsAtOnce) {
  spec.settings.tx = 500ms;
  bring_up();
  spec.settings.tx = 10ms;
  configure();
  const auto polls = sent_while_chatting(100ms);
  EXPECT_TRUE(all_poll(polls));
  expect_gaps(polls, 10ms);
}

TEST_F(Timers, AShorterDetectionTimeWaitsForTheFinalAndALongerOneDoesNot) {
  bring_up();
  spec.settings.rx = 100ms;
  configure();
  EXPECT_EQ(status().detection_time, 300ms);
  chat(20ms);
  send_with(&ControlPacket::final);
  send();
  spec.settings.rx = 10ms;
  configure();
  EXPECT_TRUE(all_poll(sent_while_chatting(50ms)));
  EXPECT_EQ(status().detection_time, 300ms);
  send_with(&ControlPacket::final);
  expect_down_at(last_sent + 30ms, Diag::DetectionExpired);
}

TEST_F(Timers, ASecondChangeWaitsUntilTheFirstsFinalsAreOver) {
  bring_up();
  spec.settings.tx = 20ms;
  configure();
  chat(20ms);
  spec.settings.tx = 500ms;
  configure();
  chat(20ms);
  EXPECT_EQ(last().packet.desired_min_tx, 20ms);
  send_with(&ControlPacket::final);
  world.run_for(22ms);
  send_with(&ControlPacket::final);
  EXPECT_EQ(status().tx_interval, 20ms);
  EXPECT_FALSE(status().polling);

  EXPECT_TRUE(all_poll(sent_while_chatting(50ms)));
  EXPECT_EQ(last().packet.desired_min_tx, 500ms);
  EXPECT_EQ(status().tx_interval, 20ms);
  send_with(&ControlPacket::final);
  EXPECT_EQ(status().tx_interval, 500ms);
}

TEST_F(Timers, ASecondChangeWaitsForASlowPeerTwiceAsLongAsTheFirstTookAndAtLeast100Ms) {
  peer.desired_min_tx = 10s;
  bring_up();
  for (const auto& [took, wait] : {std::pair{20ms, 100ms}, std::pair{300ms, 600ms}}) {
    send();
    ++spec.settings.multiplier;
    configure();
    ASSERT_TRUE(world.run_until([&] { return last().packet.poll && last().at == world.now(); }, 1s));
    ++spec.settings.multiplier;
    configure();
    world.run_for(took);
    send_with(&ControlPacket::final);
    world.run_for(wait - 1ms);
    EXPECT_FALSE(status().polling);
    world.run_for(2ms);
    EXPECT_TRUE(status().polling);
    world.run_for(10ms);
    send_with(&ControlPacket::final);
  }
}

TEST_F(Timers, AFinalThatAnswersNoPollCommitsNothing) {
  bring_up();
  spec.settings.tx = 500ms;
  configure();
  send_with(&ControlPacket::final);
  EXPECT_EQ(status().tx_interval, 10ms);
}

TEST_F(Timers, ThePeersNewReceiveIntervalCountsFromOurLastPacket) {
  peer.required_min_rx = 1s;
  bring_up();
  EXPECT_TRUE(sent_while_chatting(500ms).empty());
  peer.required_min_rx = 10ms;
  EXPECT_EQ(sent_during([&] { send(); }).size(), 1);
  const Instant since = last().at;
  peer.required_min_rx = 100ms;
  chat(1s);
  expect_gaps(world.control_from(0, since), 100ms);
}

TEST_F(Timers, APeerThatWantsNoPacketsGetsNone) {
  bring_up();
  peer.required_min_rx = 0us;
  send();
  EXPECT_TRUE(sent_while_chatting(3s).empty());
  peer.required_min_rx = 10ms;
  expect_gaps(sent_while_chatting(100ms), 10ms);
}

using Demand = ScriptedPeer;

TEST_F(Demand, ThePeersDemandStopsOurPacketsExceptPollsAndFinals) {
  bring_up();
  peer.demand = true;
  send_with(&ControlPacket::poll);
  EXPECT_TRUE(last().packet.final);
  EXPECT_TRUE(sent_while_chatting(1s).empty());

  spec.settings.multiplier = 5;
  configure();
  EXPECT_TRUE(all_poll(sent_while_chatting(50ms))) << "any change needs a Poll Sequence";
  send_with(&ControlPacket::final);
  EXPECT_TRUE(sent_while_chatting(1s).empty());

  peer.demand = false;
  expect_gaps(sent_while_chatting(100ms), 10ms);
}

TEST_F(Demand, ThePeersDemandMeansNothingUntilBothAreUp) {
  configure();
  peer.demand = true;
  send_state(State::Init);
  send_with(&ControlPacket::final);
  expect_gaps(sent_while_chatting(100ms), 10ms);
}

TEST_F(Demand, OursIsSetByPollOnceBothAreUpAndThenSilenceIsNoFailure) {
  spec.settings.demand = true;
  spec.settings.demand_poll = 10s;
  configure();
  send_state(State::Init);
  send_with(&ControlPacket::final);
  for (const Sent& sent : world.control_from(0)) EXPECT_FALSE(sent.packet.demand);
  send_state(State::Up);
  world.run_for(10ms);
  EXPECT_TRUE(last().packet.demand && last().packet.poll);
  send_with(&ControlPacket::final);
  EXPECT_TRUE(none_poll(sent_during([&] { world.run_for(9s); })));
  EXPECT_EQ(status().state, State::Up);

  spec.settings.demand = false;
  configure();
  world.run_for(10ms);
  EXPECT_TRUE(!last().packet.demand && last().packet.poll);
  send_with(&ControlPacket::final);
  expect_down_at(last_sent + 30ms, Diag::DetectionExpired);
}

TEST_F(Demand, AnUnansweredPollFailsAfterOurOwnMultiplierTimesOurInterval) {
  bring_up();
  spec.settings.demand = true;
  spec.settings.multiplier = 7;
  configure();
  world.run_for(10ms);
  send_with(&ControlPacket::final);
  const Instant answered = last_sent;
  ASSERT_TRUE(world.run_until(
      [&] { return world.capture.back().at > answered && world.capture.back().packet.poll; }, 2s));
  EXPECT_GE(last().at - answered, 1s);
  expect_down_at(last().at + 70ms, Diag::DetectionExpired);
}

TEST_F(Demand, ALostPollSentAtASlowRateDoesNotFailWhenThePeerSpeedsUp) {
  peer.required_min_rx = 1s;
  bring_up();
  spec.settings.demand = true;
  configure();
  ASSERT_TRUE(world.run_until([&] { return world.capture.back().packet.demand; }, 1s));
  world.run_for(500ms);
  peer.required_min_rx = 10ms;
  send();
  expect_down_at(last_sent + 30ms, Diag::DetectionExpired);
}

TEST_F(Demand, APollThatHasNoWayOutFailsTheSession) {
  bring_up();
  spec.settings.demand = true;
  configure();
  chat(20ms);
  send_with(&ControlPacket::final);
  const Instant verified = last_sent;
  spec.path.state = PathStatus::Unresolved;
  configure();
  world.run_for(verified + 1s + 29ms - world.now());
  EXPECT_EQ(status().state, State::Up);
  world.run_for(2ms);
  EXPECT_EQ(status().diag, Diag::DetectionExpired);
}

using Shutdown = ScriptedPeer;

TEST_F(Shutdown, IsRepeatedAtTheOldRateForThePeersDetectionTime) {
  bring_up();
  spec.settings.shutdown = true;
  auto sent = sent_during([&] {
    configure();
    world.run_for(500ms);
  });
  expect_gaps(sent, 10ms);
  EXPECT_GE(sent.back().at - sent.front().at, 30ms);
  for (const Sent& one : sent) {
    EXPECT_EQ(std::tuple(one.packet.state, one.packet.diag, one.packet.desired_min_tx),
              std::tuple(State::AdminDown, Diag::AdminDown, Interval{1s}));
  }
  expect_gaps(sent_during([&] { world.run_for(5s); }), 1s);
  EXPECT_TRUE(ours.changes().back().down.administrative);

  spec.settings.shutdown = false;
  configure();
  EXPECT_EQ(last().packet.state, State::Down);
}

TEST_F(Shutdown, ADeletedSessionSaysItUntilThePeerAnswers) {
  bring_up();
  ours.dispatcher.close(0, command::Farewell::Full);
  world.run_for(15ms);
  EXPECT_EQ(last().packet.state, State::AdminDown);
  EXPECT_EQ(ours.dispatcher.live(), 1);
  send_state(State::Down);
  EXPECT_EQ(ours.dispatcher.live(), 0);
  EXPECT_TRUE(sent_during([&] { world.run_for(5s); }).empty());
  send();
  EXPECT_EQ(ours.dropped(DropReason::UnknownDiscriminator), 1);
}

TEST_F(Shutdown, ThePeersIsReportedAsNoFailure) {
  bring_up();
  send_state(State::AdminDown);
  const Event event = ours.changes().back();
  EXPECT_EQ(event.state, State::Down);
  EXPECT_TRUE(event.down.administrative && event.remote_admin_down);
}

TEST_F(Shutdown, ThePeersIsReportedEvenWhenWeAreAlreadyDown) {
  configure();
  send_state(State::AdminDown);
  EXPECT_EQ(ours.events.back().kind, Event::Kind::PeerChanged);
  EXPECT_TRUE(ours.events.back().remote_admin_down);
}

TEST_F(Timers, CarrierLossGivesPathDownAtOnce) {
  bring_up();
  spec.path.state = PathStatus::Broken;
  configure();
  EXPECT_EQ(status().state, State::Down);
  EXPECT_EQ(status().diag, Diag::PathDown);
  EXPECT_TRUE(sent_during([&] { world.run_for(5s); }).empty());
}

}  // namespace
}  // namespace bfdx::test
