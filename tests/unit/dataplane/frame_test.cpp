#include <gtest/gtest.h>

#include "dataplane/protocol/checksum.h"
#include "dataplane/protocol/digest.h"
#include "tests/support/frames.h"

namespace bfdx::test {
namespace {

class Frames : public testing::TestWithParam<Family> {
 protected:
  bool v4() const { return GetParam() == Family::V4; }
  std::size_t udp() const { return headers_size(envelope) - kUdpSize; }

  DropReason parse(bool kernel_backed = false) {
    const DropReason reason = parse_frame(frame, {mac_of(0), kernel_backed}, datagram);
    if (reason == DropReason::None) {
      EXPECT_EQ(Frame(datagram.payload.begin(), datagram.payload.end()), payload);
    }
    return reason;
  }

  void seal_ipv4() {
    store_raw<std::uint16_t>(frame, 24, 0);
    store_raw(frame, 24, Checksum{}.add(Bytes{frame}.subspan(14, std::size_t{frame[14] & 15U} * 4)).field());
  }

  void grow_ip_length(std::size_t by) {
    const std::size_t at = v4() ? 16 : 18;
    store_be(frame, at, static_cast<std::uint16_t>(load_be<std::uint16_t>(frame, at) + by));
    if (v4()) seal_ipv4();
  }

  /// Puts an IPv6 extension header in front of whatever follows the fixed one.
  void extend(std::uint8_t type, Frame header) {
    header[0] = std::exchange(frame[20], type);
    frame.insert(frame.begin() + 54, header.begin(), header.end());
    grow_ip_length(header.size());
  }

  Envelope envelope = envelope_towards(path_from(0, 0, GetParam()));
  Frame payload = Frame(25, 0x5a);
  Frame frame = frame_of(envelope, payload);
  Datagram datagram;
};

TEST_P(Frames, WhatIsWrittenIsRead) {
  envelope.vlan = 4094;
  envelope.dscp = 48;
  envelope.ttl = 7;
  frame = frame_of(envelope, payload);
  ASSERT_EQ(parse(), DropReason::None);
  EXPECT_EQ(datagram.envelope, envelope);
  EXPECT_EQ(frame[14] >> 5U, 6) << "802.1p priority";
}

TEST_P(Frames, APriorityTagIsNoVlan) {
  frame.insert(frame.begin() + 12, {0x81, 0x00, 0xc0, 0x00});
  ASSERT_EQ(parse(), DropReason::None);
  EXPECT_EQ(datagram.envelope.vlan, 0);
}

TEST_P(Frames, BytesAfterThePacketOrTheDatagramAreIgnored) {
  frame.insert(frame.end(), 6, 0xee);
  EXPECT_EQ(parse(), DropReason::None);
  grow_ip_length(6);
  EXPECT_EQ(parse(), DropReason::None);
}

TEST_P(Frames, EveryTruncationIsDropped) {
  while (!frame.empty()) {
    frame.pop_back();
    EXPECT_EQ(parse(), DropReason::Truncated) << frame.size();
  }
}

TEST_P(Frames, OnlyOursAndGroupFramesAreTaken) {
  frame[5] ^= 4U;
  EXPECT_EQ(parse(), DropReason::OtherHost);
  frame[0] |= 1U;
  EXPECT_EQ(parse(), DropReason::None);
  frame[11] = mac_of(0).bytes[5];
  EXPECT_EQ(parse(), DropReason::OtherHost);
}

TEST_P(Frames, OtherTrafficIsNotBfd) {
  ++frame[udp() + 2];
  EXPECT_EQ(parse(), DropReason::NotBfd);
  frame[13] = 0x06;
  EXPECT_EQ(parse(), DropReason::NotBfd);
}

TEST_P(Frames, AWrongUdpLengthIsDropped) {
  for (const std::uint16_t length : std::array<std::uint16_t, 3>{0, 7, 34}) {
    store_be(frame, udp() + 4, length);
    EXPECT_EQ(parse(), DropReason::BadUdpLength);
  }
}

TEST_P(Frames, OfAllUdpChecksumsOnlyTheRightTheAbsentAndTheUnfinishedPass) {
  const auto right = load_be<std::uint16_t>(frame, udp() + 6);
  unsigned pseudo = 17 + 33;
  for (std::size_t at = v4() ? 26 : 22; at < udp(); at += 2) pseudo += load_be<std::uint16_t>(frame, at);
  for (unsigned value = 0; value <= 0xffff; ++value) {
    store_be(frame, udp() + 6, static_cast<std::uint16_t>(value));
    const bool valid = value == right || (value == 0 && v4());
    ASSERT_EQ(parse(), valid ? DropReason::None : DropReason::BadUdpChecksum) << value;
    ASSERT_EQ(parse(true) == DropReason::None, valid || value == pseudo % 0xffff) << value;
  }
}

INSTANTIATE_TEST_SUITE_P(Families, Frames, testing::Values(Family::V4, Family::V6));

class Ipv4Frames : public Frames {};

TEST_P(Ipv4Frames, OptionsAreSkipped) {
  frame.insert(frame.begin() + 34, {1, 1, 1, 0});
  frame[14] = 0x46;
  grow_ip_length(4);
  EXPECT_EQ(parse(), DropReason::None);
}

TEST_P(Ipv4Frames, ABadHeaderIsDropped) {
  frame[19] ^= 1U;
  EXPECT_EQ(parse(), DropReason::BadIpChecksum);
  frame[20] = 0x20;
  seal_ipv4();
  EXPECT_EQ(parse(), DropReason::Fragment);
  for (const std::uint8_t version_and_length : Frame{0x44, 0x55}) {
    frame[14] = version_and_length;
    EXPECT_EQ(parse(), DropReason::BadIpHeader);
  }
}

INSTANTIATE_TEST_SUITE_P(Families, Ipv4Frames, testing::Values(Family::V4));

class Ipv6Frames : public Frames {};

TEST_P(Ipv6Frames, ExtensionHeadersAreSkipped) {
  extend(44, {0, 0, 0, 0, 1, 2, 3, 4});
  extend(43, {0, 0, 253, 0, 0, 0, 0, 0});
  extend(60, {0, 1, 0x1e, 12, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0});
  extend(0, {0, 0, 0, 1, 3, 0, 0, 0});
  EXPECT_EQ(parse(), DropReason::None);
}

TEST_P(Ipv6Frames, AnOptionThatMustBeUnderstoodDropsThePacket) {
  extend(60, {0, 0, 0x5e, 4, 0, 0, 0, 0});
  EXPECT_EQ(parse(), DropReason::BadIpHeader);
}

TEST_P(Ipv6Frames, AFragmentIsDropped) {
  extend(44, {0, 0, 0, 1, 1, 2, 3, 4});
  EXPECT_EQ(parse(), DropReason::Fragment);
}

INSTANTIATE_TEST_SUITE_P(Families, Ipv6Frames, testing::Values(Family::V6));

// The expected values are from Python's hashlib, over bytes 0, 1, 2 and so on, with the padded key at
// offset 32.
TEST(Digest, IsThePlainHashWithTheKeyInPlace) {
  const auto digest_of = [](AuthType type, std::size_t size) {
    Frame packet(size);
    for (std::size_t i = 0; i < size; ++i) packet[i] = static_cast<std::uint8_t>(i);
    const Digest digest = packet_digest(type, packet, keyring(type)->sending());
    return Frame(digest.begin(), digest.begin() + max_key_size(type));
  };
  EXPECT_EQ(digest_of(AuthType::Md5, 48), from_hex("52c01ce2fd244fd9d56e9edd87fa3fd7"));
  EXPECT_EQ(digest_of(AuthType::Md5, 56), from_hex("17b254bebb58fce62f54b4529b5442bd"));
  EXPECT_EQ(digest_of(AuthType::Md5, 255), from_hex("4a11330dcf0eb9d547f74e9afdea212f"));
  EXPECT_EQ(digest_of(AuthType::Sha1, 52), from_hex("3f1d6be7043500471e12d3f075a9c2d92c0e49f9"));
  EXPECT_EQ(digest_of(AuthType::Sha1, 55), from_hex("e09176f9cb897c633195693df3f1b4ced06f4c0a"));
  EXPECT_EQ(digest_of(AuthType::Sha1, 56), from_hex("740cbd7749d9c7e6e8384407ecf4a22be67be46a"));
  EXPECT_EQ(digest_of(AuthType::Sha1, 64), from_hex("94dba963214afae8f2c807384f553dbcc622fa0f"));
  EXPECT_EQ(digest_of(AuthType::Sha1, 255), from_hex("c885fd42155c1c5e6755d04d36adfebd17ba34c4"));
}

}  // namespace
}  // namespace bfdx::test
