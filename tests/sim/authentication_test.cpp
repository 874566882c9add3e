// RFC 5880 6.7.
#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

std::uint32_t sequence_of(const Sent& sent) { return load_be<std::uint32_t>(sent.payload, 28); }

class AnyAuth : public ScriptedPeer, public testing::WithParamInterface<AuthType> {
 protected:
  AnyAuth() { authenticate(GetParam()); }

  Frame signed_by(const std::shared_ptr<const Keyring>& keys, std::uint32_t sequence) {
    Authenticator other{sequence - 1};
    other.use(keys.get());
    return signed_payload(peer, other);
  }
  Frame numbered(std::uint32_t sequence) { return signed_by(spec.keys, sequence); }

  bool accepts(const Frame& payload) {
    const std::uint64_t before = ours.view().control_in();
    send_payload(payload);
    return ours.view().control_in() != before;
  }

  /// bring_up() leaves the peer's sequence number here.
  const std::uint32_t heard = is_meticulous(GetParam()) ? 103 : 102;
};

class KeyedAuth : public AnyAuth {};
class MeticulousAuth : public AnyAuth {};

TEST_P(AnyAuth, SignsEveryPacketWithItsTypeLengthAndKeyId) {
  bring_up();
  send_with(&ControlPacket::poll);
  chat(100ms);
  const std::size_t size = GetParam() == AuthType::Simple ? 9 : is_sha1(GetParam()) ? 28 : 24;
  Authenticator checker;
  checker.use(spec.keys.get());
  for (const Sent& sent : world.control_from(0)) {
    EXPECT_TRUE(sent.packet.authenticated);
    EXPECT_EQ(sent.packet.length, 24 + size);
    EXPECT_EQ((Frame{sent.payload[24], sent.payload[25], sent.payload[26]}),
              (Frame{static_cast<std::uint8_t>(GetParam()), static_cast<std::uint8_t>(size), 1}));
    EXPECT_EQ(checker.verify(sent.payload, false), DropReason::None);
    const std::string_view text{reinterpret_cast<const char*>(sent.payload.data()), sent.payload.size()};
    EXPECT_EQ(text.find("secret") != std::string_view::npos, GetParam() == AuthType::Simple);
  }
}

TEST_P(AnyAuth, DiscardsWhatDoesNotAuthenticate) {
  bring_up();
  for (const State state : {State::Up, State::Down}) {
    peer.state = state;
    expect_dropped(payload_of(peer), DropReason::AuthMissing);
    const AuthType other = GetParam() == AuthType::Md5 ? AuthType::MeticulousMd5 : AuthType::Md5;
    expect_dropped(signed_by(keyring(other), heard + 1), DropReason::AuthType);
    expect_dropped(signed_by(keyring(GetParam(), {{2, "secret"}}), heard + 1), DropReason::AuthKeyId);
    expect_dropped(signed_by(keyring(GetParam(), {{1, "secreT"}}), heard + 1), DropReason::AuthMismatch);
    Frame payload = numbered(heard + 1);
    --payload[25];
    expect_dropped(payload, DropReason::AuthLength);
    payload = numbered(heard + 1);
    --payload[3];
    expect_dropped(payload, DropReason::AuthLength);
  }
}

TEST_P(AnyAuth, ASessionWithoutItDiscardsIt) {
  const auto keys = std::exchange(spec.keys, nullptr);
  configure();
  expect_dropped(signed_by(keys, 1), DropReason::AuthUnexpected);
}

TEST_P(AnyAuth, AcceptsEveryKeyAndSendsWithTheFirst) {
  bring_up();
  const auto old_keys = spec.keys;
  const auto new_keys = keyring(GetParam(), {{2, "sixteen byte key"}});
  spec.keys = keyring(GetParam(), {{2, "sixteen byte key"}, {1, "secret"}});
  configure();
  EXPECT_TRUE(accepts(signed_by(old_keys, heard + 1)));
  EXPECT_TRUE(accepts(signed_by(new_keys, heard + 2)));
  EXPECT_TRUE(accepts(signed_by(old_keys, heard + 3)));
  world.run_for(10ms);
  EXPECT_EQ(last().payload[26], 2);
  spec.keys = keyring(GetParam(), {{1, "replaced"}});
  configure();
  EXPECT_FALSE(accepts(signed_by(old_keys, heard + 3)));
  EXPECT_EQ(status().down_count, 0);
}

TEST_P(KeyedAuth, TheDigestCoversEveryBit) {
  bring_up();
  const std::uint32_t sequence = heard + (is_meticulous(GetParam()) ? 1 : 0);
  const Frame good = numbered(sequence);
  for (std::size_t bit = 0; bit < good.size() * 8; ++bit) {
    Frame payload = good;
    payload[bit / 8] ^= 1U << bit % 8;
    EXPECT_FALSE(accepts(payload)) << bit;
  }
  EXPECT_TRUE(accepts(good));
}

TEST_P(KeyedAuth, TheWindowIsThreeTimesTheMultiplier) {
  bring_up();
  expect_dropped(numbered(heard - 1), DropReason::AuthSequence);
  expect_dropped(numbered(heard + 10), DropReason::AuthSequence);
  EXPECT_EQ(accepts(numbered(heard)), !is_meticulous(GetParam()));
  EXPECT_TRUE(accepts(numbered(heard + 9)));
  EXPECT_TRUE(accepts(numbered(heard + 18)));
}

TEST_P(KeyedAuth, TheWindowWraps) {
  configure();
  EXPECT_TRUE(accepts(numbered(0xfffffffd)));
  EXPECT_TRUE(accepts(numbered(2)));
  EXPECT_FALSE(accepts(numbered(0xffffffff)));
}

TEST_P(KeyedAuth, AForgeryNeitherSetsNorMovesTheWindow) {
  const auto wrong = keyring(GetParam(), {{1, "guess"}});
  configure();
  EXPECT_FALSE(accepts(signed_by(wrong, 5000)));
  EXPECT_TRUE(accepts(numbered(10)));
  EXPECT_FALSE(accepts(signed_by(wrong, 19)));
  EXPECT_TRUE(accepts(numbered(11)));
}

TEST_P(KeyedAuth, ResynchronisesAfterTwoSilentDetectionTimes) {
  bring_up();
  peer.state = State::Down;
  world.run_for(last_sent + 60ms - kMoment - world.now());
  EXPECT_FALSE(accepts(numbered(9000)));
  EXPECT_TRUE(accepts(numbered(9000)));
}

TEST_P(KeyedAuth, StartsAtARandomSequenceNumber) {
  configure();
  const std::uint32_t first = sequence_of(last());
  ours.open({.keys = spec.keys, .path = path_from(0, 1)});
  world.run_for(1ms);
  EXPECT_GT(sequence_of(last()) - first + 1000, 2000);
}

TEST_P(KeyedAuth, FinalsTakeNewNumbersOnlyIfMeticulous) {
  bring_up();
  chat(20ms);
  const std::uint32_t before = sequence_of(last());
  const auto sent = sent_during([&] {
    for (int i = 0; i < 20; ++i) send_with(&ControlPacket::poll);
  });
  EXPECT_EQ(sequence_of(last()) - before, is_meticulous(GetParam()) ? sent.size() : 0);
}

TEST_P(MeticulousAuth, CountsEveryPacket) {
  bring_up();
  send_with(&ControlPacket::poll);
  chat(100ms);
  const auto sent = world.control_from(0);
  for (std::size_t i = 1; i < sent.size(); ++i) EXPECT_EQ(sequence_of(sent[i]), sequence_of(sent[i - 1]) + 1);
}

TEST_P(MeticulousAuth, AReplayedPacketKeepsNothingAlive) {
  bring_up();
  const Instant deadline = last_sent + 30ms;
  for (int i = 0; i < 29; ++i) {
    expect_dropped(numbered(heard), DropReason::AuthSequence);
    world.run_for(1ms - kMoment);
  }
  expect_down_at(deadline, Diag::DetectionExpired);
}

using enum AuthType;
INSTANTIATE_TEST_SUITE_P(Types, AnyAuth, testing::Values(Simple, Md5, MeticulousMd5, Sha1, MeticulousSha1));
INSTANTIATE_TEST_SUITE_P(Types, KeyedAuth, testing::Values(Md5, MeticulousMd5, Sha1, MeticulousSha1));
INSTANTIATE_TEST_SUITE_P(Types, MeticulousAuth, testing::Values(MeticulousMd5, MeticulousSha1));

}  // namespace
}  // namespace bfdx::test
