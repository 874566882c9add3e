#pragma once

#include "dataplane/protocol/digest.h"
#include "dataplane/protocol/packet.h"

namespace bfdx {

/// The packet_digest() of many packets at once, each in a lane of the CPU's vector registers. It takes only
/// packets that end with their authentication section, which makes each of them one block.
class DigestBatch {
 public:
  static constexpr std::size_t kMost = 64;

  /// In order of speed. Every x86-64 has the first.
  enum class Lanes : std::uint8_t { Sse2, Avx2, Avx512 };
  static Lanes best_lanes();

  explicit DigestBatch(Lanes lanes = best_lanes()) : lanes_{lanes} {}

  /// `section_head` is the eight bytes between the mandatory section and the digest. `digest` is written by
  /// run().
  [[gnu::always_inline]] void add(Bytes mandatory, std::uint64_t section_head, AuthType type, const Key& key,
                                  Digest& digest) {
    Queue& queue = is_sha1(type) ? sha1_ : md5_;
    const std::size_t lane = queue.count++;
    queue.digests[lane] = &digest;
    for (std::size_t word = 0; word < 6; ++word)
      queue.words[word][lane] = load_raw<std::uint32_t>(mandatory, 4 * word);
    queue.words[6][lane] = static_cast<std::uint32_t>(section_head);
    queue.words[7][lane] = static_cast<std::uint32_t>(section_head >> 32U);
    for (std::size_t word = 0; word < 5; ++word)
      queue.words[8 + word][lane] = load_raw<std::uint32_t>(key.secret, 4 * word);
  }

  /// Leaves the batch empty.
  void run();

  /// Each word of the packets, with the key in place of the digest, across the lanes.
  using Words = std::array<std::array<std::uint32_t, kMost>, 13>;

 private:
  struct Queue {
    alignas(64) Words words{};
    std::array<Digest*, kMost> digests{};
    std::size_t count = 0;
  };

  void run(Queue& queue, AuthType type) const;

  Queue md5_;
  Queue sha1_;
  Lanes lanes_;
};

}  // namespace bfdx
