// Frames that serve no session, at more than a worker could look into.
#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

class Floods : public ScriptedPeer {
 protected:
  /// Twenty million frames a second, while the peer does `meanwhile` each 5 ms.
  void flood(const Frame& frame, Duration time, const std::function<void()>& meanwhile = [] {}) {
    const Instant start = world.now();
    for (int step = 0; world.now() < start + time; ++step) {
      for (int i = 0; i < 1000; ++i) world.inject(0, frame);
      flooded += 1000;
      world.run_for(50us);
      if (step % 100 == 99) meanwhile();
    }
  }
  Frame from_stranger() const {
    return frame_of(envelope_towards(path_from(0, 99)), payload_of({.multiplier = 3, .my_discriminator = 1}));
  }
  void expect_mostly_shed() const { EXPECT_GT(ours.dropped(DropReason::Flood), flooded * 85 / 100); }

  std::uint64_t flooded = 0;
};

TEST_F(Floods, StrangersAreShedAndAPeerThatWeAwaitIsNot) {
  spec.settings.passive = true;
  configure();
  flood(from_stranger(), 11ms, [&] {
    const std::uint64_t heard = ours.view().control_in();
    send();
    EXPECT_EQ(ours.view().control_in(), heard + 1);
  });
  EXPECT_EQ(status().state, State::Init);
  expect_mostly_shed();

  world.run_for(2ms);
  const std::uint64_t named = ours.dropped(DropReason::NoSession);
  world.inject(0, from_stranger());
  world.run_for(kMoment);
  EXPECT_EQ(ours.dropped(DropReason::NoSession), named + 1)
      << "after a flood, drops have their reasons again";
}

TEST_F(Floods, AKnownPeersNewsIsHeardAtOnce) {
  bring_up();
  flood(from_stranger(), 2ms);
  send_state(State::AdminDown);
  EXPECT_TRUE(status().last_down.administrative);
}

TEST_F(Floods, ForgeriesNeitherEndASessionNorKeepItAlive) {
  authenticate(AuthType::MeticulousSha1);
  bring_up();
  const auto wrong = keyring(AuthType::MeticulousSha1, {{1, "wrong"}});
  Authenticator forger{9000};
  forger.use(wrong.get());
  const Frame forged = frame_of(envelope, signed_payload(peer, forger));
  flood(forged, 41ms, [&] { send(); });
  EXPECT_EQ(status().down_count, 0);
  flood(forged, 31ms);
  EXPECT_EQ(status().last_down.diag, Diag::DetectionExpired);
  EXPECT_LT(status().last_down.silence, 30ms + World::kLateness);
  expect_mostly_shed();
}

TEST_F(Floods, PollsAreAnsweredOnlyAsTimeAllows) {
  bring_up();
  ControlPacket poll = peer;
  poll.poll = true;
  const auto sent = sent_during([&] { flood(frame_of(envelope, payload_of(poll)), 40ms); });
  const auto finals = std::ranges::count_if(sent, [](const Sent& one) { return one.packet.final; });
  EXPECT_GT(finals, 100);
  EXPECT_LT(finals, 3000);
  EXPECT_EQ(status().down_count, 0);
  expect_mostly_shed();
}

}  // namespace
}  // namespace bfdx::test
