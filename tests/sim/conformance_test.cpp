// Requirements in docs/conformance.md that the other suites do not single out.
#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

using Conformance = ScriptedPeer;

TEST_F(Conformance, APollRidesOnScheduledPacketsAndNeverOnAFinal) {
  bring_up();
  const Instant before = world.now();
  chat(20ms);
  spec.settings.rx = 20ms;
  configure();
  chat(100ms);
  expect_gaps(world.control_from(0, before), 10ms);
  ASSERT_TRUE(last().packet.poll);
  const auto sent = sent_during([&] { send_with(&ControlPacket::poll); });
  EXPECT_EQ(std::ranges::count_if(sent, [](const Sent& one) { return one.packet.final; }), 1);
  for (const Sent& one : sent) EXPECT_NE(one.packet.poll, one.packet.final);
}

TEST_F(Conformance, AdminDownAnswersNoPollAndEndsInDown) {
  spec.settings.shutdown = true;
  configure();
  EXPECT_TRUE(sent_during([&] { send_with(&ControlPacket::poll); }).empty());
  spec.settings.shutdown = false;
  configure();
  EXPECT_EQ(last().packet.state, State::Down);
}

TEST_F(Conformance, UnderThePeersDemandANewMultiplierIsPolled) {
  bring_up();
  peer.demand = true;
  send();
  ASSERT_TRUE(sent_while_chatting(50ms).empty());
  spec.settings.multiplier = 5;
  configure();
  chat(20ms);
  EXPECT_TRUE(last().packet.poll);
  EXPECT_EQ(last().packet.multiplier, 5);
}

TEST_F(Conformance, AuthenticationDoesNotRelaxTheTtl) {
  authenticate(AuthType::Sha1);
  bring_up();
  EXPECT_EQ(last().envelope.ttl, 255);
  envelope.ttl = 254;
  expect_dropped(payload_for(peer), DropReason::BadTtl);
}

}  // namespace
}  // namespace bfdx::test
