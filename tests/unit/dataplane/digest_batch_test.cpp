#include "dataplane/protocol/digest_batch.h"

#include <gtest/gtest.h>

#include <random>

namespace bfdx::test {
namespace {

// packet_digest() is OpenSSL's work.
TEST(DigestBatch, AgreesWithOpenSslInEveryLaneOfEveryWidthThatThisCpuHas) {
  std::mt19937 random{1};
  const auto noise = [&] { return static_cast<std::uint8_t>(random()); };
  for (int lanes = 0; lanes <= static_cast<int>(DigestBatch::best_lanes()); ++lanes) {
    DigestBatch batch{static_cast<DigestBatch::Lanes>(lanes)};
    for (std::size_t round = 0; round < 3 * DigestBatch::kMost; ++round) {
      std::vector<Digest> expected(1 + round / 3);
      std::vector<Digest> digests(expected.size());
      for (std::size_t i = 0; i < digests.size(); ++i) {
        const bool sha1 = round % 3 == 2 ? random() % 2 == 0 : round % 3 == 1;
        const AuthType type = sha1 ? AuthType::MeticulousSha1 : AuthType::MeticulousMd5;
        std::vector<std::uint8_t> packet(kControlSize + 8 + digest_size(type));
        std::ranges::generate(packet, noise);
        Key key;
        std::generate_n(key.secret.begin(), max_key_size(type), noise);
        expected[i] = packet_digest(type, packet, key);
        batch.add(packet, load_raw<std::uint64_t>(packet, kControlSize), type, key, digests[i]);
      }
      batch.run();
      ASSERT_EQ(digests, expected) << lanes << ' ' << round;
    }
  }
}

}  // namespace
}  // namespace bfdx::test
