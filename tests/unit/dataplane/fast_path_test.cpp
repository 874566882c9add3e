#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "tests/support/receive_twins.h"

namespace bfdx::test {
namespace {

std::size_t below(std::size_t limit) {
  return *rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, limit));
}
bool one_in(std::size_t count) { return below(count) == count - 1; }

void damage(Frame& bytes) { bytes[below(bytes.size())] ^= one_in(2) ? 1U << below(8) : below(256); }

/// Mostly the packet that the fast path is waiting for, with a fault in any layer.
Frame nearly_right_frame(const ReceiveTwins& twins) {
  const auto slot = static_cast<Slot>(below(twins.sessions()));
  ControlPacket packet = twins.packet_for(slot, one_in(10) ? static_cast<State>(below(4)) : State::Up);
  packet.poll = one_in(20);
  packet.final = one_in(20);
  Frame payload = twins.payload_for(slot, packet);
  Envelope envelope = twins.envelope_for(one_in(20) ? static_cast<Slot>(below(twins.sessions())) : slot);
  if (twins.echoes(slot) && !one_in(3)) {
    envelope = twins.envelope_of_peers_echo(slot);
    const Frame ours = twins.our_echo(slot);
    payload = one_in(2) ? Frame(ours.end() - kControlSize, ours.end()) : Frame(1 + below(140), 0x5a);
    if (one_in(8)) envelope.ttl = static_cast<std::uint8_t>(below(3));
  }
  if (one_in(8)) damage(payload);
  if (one_in(20)) payload.resize(below(60));

  if (one_in(10)) envelope.ttl = static_cast<std::uint8_t>(248 + below(8));
  if (one_in(10))
    envelope.destination_port = std::array<std::uint16_t, 7>{0, 1, 3784, 3785, 4784, 6784, 7784}.at(below(7));
  if (one_in(20)) envelope.source_port = kSeamlessPort;
  envelope.dscp = static_cast<std::uint8_t>(below(64));
  Frame frame = frame_of(envelope, payload);
  if (one_in(10)) store_raw<std::uint16_t>(frame, headers_size(envelope) - 2, 0);
  if (one_in(4)) damage(frame);
  if (envelope.source.family() == Family::V4 && one_in(2)) {
    const MutableBytes ip =
        std::span{frame}.subspan(headers_size(envelope) - kUdpSize - kIpv4Size, kIpv4Size);
    store_raw<std::uint16_t>(ip, 10, 0);
    store_raw(ip, 10, Checksum{}.add(ip).field());
  }
  if (one_in(20)) frame.resize(below(frame.size() + 10));
  return frame;
}

RC_GTEST_PROP(FastPath, GivesTheSameResultAsTheFullPath, ()) {
  ReceiveTwins twins{one_in(2)};
  for (int i = 0; i < 100; ++i) {
    twins.receive(nearly_right_frame(twins));
    RC_ASSERT(twins.agree());
  }
}

void expect_agreement_on_each_bit(ReceiveTwins& twins, const std::function<Frame()>& good) {
  for (std::size_t bit = 0; bit < good().size() * 8; ++bit) {
    Frame frame = good();
    frame[bit / 8] ^= 1U << bit % 8;
    twins.receive(frame);
    ASSERT_TRUE(twins.agree()) << bit;
  }
}

TEST(FastPath, AgreesOnEverySingleBitFault) {
  ReceiveTwins twins;
  for (Slot slot = 0; slot < twins.sessions(); ++slot) {
    SCOPED_TRACE(slot);
    expect_agreement_on_each_bit(twins, [&] { return twins.frame_for(slot, twins.packet_for(slot)); });
    if (!twins.echoes(slot)) continue;
    expect_agreement_on_each_bit(twins, [&] { return twins.our_echo(slot); });
    expect_agreement_on_each_bit(twins,
                                 [&] { return frame_of(twins.envelope_of_peers_echo(slot), Frame(12, 7)); });
  }
}

TEST(FastPath, TakesOurEchoesAndLoopsThePeersOfAnyUsualSize) {
  ReceiveTwins twins{false};
  for (Slot slot = 0; slot < twins.sessions(); ++slot) {
    if (!twins.echoes(slot)) continue;
    EXPECT_TRUE(twins.receive(twins.our_echo(slot)));
    for (std::size_t size = 1; size <= kLongestPlainPayload; ++size) {
      Frame frame = frame_of(twins.envelope_of_peers_echo(slot), Frame(size, 0x5a));
      frame.resize(std::max<std::size_t>(frame.size(), 60));
      EXPECT_TRUE(twins.receive(frame)) << slot << ' ' << size;
      ASSERT_TRUE(twins.agree()) << slot << ' ' << size;
    }
  }
}

TEST(FastPath, RefusesReplaysAndForgeriesAmongDigestsThatItChecksTogether) {
  ReceiveTwins twins;
  std::vector<Frame> frames;
  for (Slot slot = 0; slot < twins.sessions(); ++slot) {
    if (!twins.is_meticulous(slot)) continue;
    for (const std::uint32_t skipped : {0, 0, 2, 1, 3, 4, 30}) {
      Frame payload = twins.payload_for(slot, twins.packet_for(slot), skipped);
      if (skipped == 3) payload.back() ^= 0x80U;
      frames.push_back(frame_of(twins.envelope_for(slot), payload));
    }
  }
  EXPECT_EQ(twins.receive_burst(std::vector<Bytes>{frames.begin(), frames.end()}), frames.size() / 7 * 3);
  EXPECT_TRUE(twins.agree());
}

TEST(FastPath, RefusesARepeatWhoseAuthenticationSectionIsCutOff) {
  ReceiveTwins twins;
  for (Slot slot = 0; slot < twins.sessions(); ++slot) {
    const Frame whole = twins.payload_for(slot, twins.packet_for(slot));
    for (std::size_t size = kControlSize; size < whole.size(); ++size) {
      EXPECT_FALSE(twins.receive(frame_of(twins.envelope_for(slot), Bytes{whole}.first(size))))
          << slot << ' ' << size;
      ASSERT_TRUE(twins.agree());
    }
  }
}

TEST(FastPath, ChecksEveryByteOfAnAuthenticationSection) {
  ReceiveTwins twins;
  for (Slot slot = 0; slot < twins.sessions(); ++slot) {
    if (twins.has_null_auth(slot)) continue;
    const Frame good = twins.payload_for(slot, twins.packet_for(slot));
    for (std::size_t at = kControlSize; at < good.size(); ++at) {
      Frame payload = good;
      payload[at] ^= 1U;
      EXPECT_FALSE(twins.receive(frame_of(twins.envelope_for(slot), payload))) << slot << ' ' << at;
      ASSERT_TRUE(twins.agree());
    }
  }
}

TEST(FastPath, TakesRepeatsAndNeverPollsOrFinals) {
  ReceiveTwins twins;
  for (Slot slot = 0; slot < twins.sessions(); ++slot) {
    EXPECT_EQ(twins.receive(twins.frame_for(slot, twins.packet_for(slot))), !twins.is_returned(slot)) << slot;
    if (twins.asks_reflector(slot)) continue;
    for (const auto flag : {&ControlPacket::poll, &ControlPacket::final}) {
      ControlPacket packet = twins.packet_for(slot);
      packet.*flag = true;
      for (int i = 0; i < 2; ++i) EXPECT_FALSE(twins.receive(twins.frame_for(slot, packet)));
    }
  }
}

}  // namespace
}  // namespace bfdx::test
