#pragma once

#include <gtest/gtest.h>

#include "tests/sim/world.h"

namespace bfdx::test {

/// One session of ours at 10 ms x 3, with the test playing its peer packet by packet.
class ScriptedPeer : public testing::Test {
 protected:
  static constexpr std::uint32_t kPeerDiscriminator = 0x5eed;
  static constexpr Duration kMoment = 50us;

  /// Starts our session with `spec`, or changes it.
  void configure() {
    if (std::exchange(opened_, true)) {
      ours.dispatcher.update(0, spec);
    } else {
      ours.open(spec);
      envelope = envelope_towards(spec.path);
    }
    world.run_for(kMoment);
  }

  /// Uses the same keys at both ends.
  void authenticate(AuthType type) {
    spec.keys = peer_keys_ = keyring(type);
    signer.use(peer_keys_.get());
  }

  void send_payload(const Frame& payload) {
    world.inject(0, frame_of(envelope, payload));
    last_sent = world.now();
    world.run_for(kMoment);
  }
  Frame payload_for(const ControlPacket& packet) {
    return signer.enabled() ? signed_payload(packet, signer) : payload_of(packet);
  }
  void send(const ControlPacket& packet) { send_payload(payload_for(packet)); }
  void send() { send(peer); }

  void send_state(State state) {
    peer.state = state;
    peer.your_discriminator = ours.dispatcher.discriminator(0);
    send();
  }

  void send_with(bool ControlPacket::* flag) {
    ControlPacket packet = peer;
    packet.*flag = true;
    send(packet);
  }

  void bring_up() {
    configure();
    send_state(State::Init);
    peer.state = State::Up;
    send_with(&ControlPacket::final);
    send();
    ASSERT_EQ(status().state, State::Up);
    ASSERT_FALSE(status().polling);
  }

  /// The peer sends every 5 ms, and answers no Poll.
  void chat(Duration time) {
    for (const Instant end = world.now() + time; world.now() < end; world.run_for(5ms - kMoment)) send();
  }

  SessionStatus status() const { return ours.status(); }
  Sent last() const { return world.control_from(0).back(); }

  std::vector<Sent> sent_during(const std::function<void()>& action) {
    const Instant start = world.now();
    action();
    return world.control_from(0, start);
  }
  std::vector<Sent> sent_while_chatting(Duration time) {
    return sent_during([&] { chat(time); });
  }

  /// The payload is dropped for `reason`, and leaves the session exactly as it was.
  void expect_dropped(const Frame& payload, DropReason reason) {
    const auto snapshot = [&] {
      const SessionStatus now = status();
      return std::tuple{now.state,
                        now.diag,
                        now.remote,
                        now.polling,
                        ours.view().control_in(),
                        ours.view().received->last_at.get()};
    };
    const auto before = snapshot();
    const std::uint64_t drops = ours.dropped(reason);
    send_payload(payload);
    EXPECT_EQ(ours.dropped(reason), drops + 1) << name_of(reason);
    EXPECT_TRUE(snapshot() == before) << name_of(reason);
  }

  /// Our session is still Up just before `deadline`, and Down just after it.
  void expect_down_at(Instant deadline, Diag diag) {
    world.run_for(deadline - world.now() - 1ns);
    EXPECT_EQ(status().state, State::Up);
    world.run_for(World::kLateness);
    EXPECT_EQ(status().state, State::Down);
    EXPECT_EQ(status().diag, diag);
  }

  World world;
  Node& ours = world.start(0);
  SessionSpec spec{.settings = {.tx = 10ms, .rx = 10ms}, .path = path_from(0)};
  ControlPacket peer{.multiplier = 3,
                     .my_discriminator = kPeerDiscriminator,
                     .desired_min_tx = 10ms,
                     .required_min_rx = 10ms};
  Envelope envelope;
  Authenticator signer{100};
  Instant last_sent;

 private:
  std::shared_ptr<const Keyring> peer_keys_;
  bool opened_ = false;
};

/// There are gaps, and each is from 75% of `interval` to `most` percent of it.
inline void expect_gaps(const std::vector<Sent>& packets, Duration interval, int most = 100) {
  ASSERT_GE(packets.size(), 2);
  for (std::size_t i = 1; i < packets.size(); ++i) {
    const Duration gap = packets[i].at - packets[i - 1].at;
    ASSERT_GE(gap.count(), (interval * 75 / 100).count()) << "gap " << i;
    ASSERT_LE(gap.count(), (interval * most / 100).count()) << "gap " << i;
  }
}

}  // namespace bfdx::test
