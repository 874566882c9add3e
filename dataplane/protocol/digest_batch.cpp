// No library in Debian hashes plain MD5 and SHA-1 side by side without a job queue, whose overhead would
// exceed the work on one block.
#include "dataplane/protocol/digest_batch.h"

#include <cmath>
#include <utility>

namespace bfdx {
namespace {

using Words = DigestBatch::Words;
using Lanes4 = std::uint32_t __attribute__((vector_size(16), may_alias));
/// AVX-512 is used at this width too, for its rotation and its three-way logic. At the full width, older
/// Xeons stall to change their clock.
using Lanes8 = std::uint32_t __attribute__((vector_size(32), may_alias));

/// Fewer packets than this are quicker one by one.
constexpr std::size_t kFewestInLanes = 3;
/// Each step waits for the last, so several vectors take turns.
constexpr std::size_t kTurns = 2;

/// RFC 1321 3.4
const std::array<std::uint32_t, 64> kSines = [] {
  std::array<std::uint32_t, 64> sines{};
  for (std::size_t i = 0; i < sines.size(); ++i)
    sines[i] = static_cast<std::uint32_t>(std::ldexp(std::fabs(std::sin(static_cast<double>(i + 1))), 32));
  return sines;
}();

constexpr std::array<std::uint32_t, 5> kFirstState{0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476,
                                                   0xc3d2e1f0};

// Vectors go by reference throughout: passed by value, their calling convention would depend on the CPU.
template <unsigned Bits, typename Vector>
[[gnu::always_inline]] inline void rotate(Vector& word) {
  word = word << Bits | word >> (32 - Bits);
}

template <typename Vector>
[[gnu::always_inline]] inline void reverse_bytes(Vector& word) {
  Vector other = word;
  rotate<8>(word);
  rotate<24>(other);
  word = (word & 0x00ff00ffU) | (other & 0xff00ff00U);
}

/// RFC 1321, for 48 bytes.
template <typename Vector>
struct Md5Lanes {
  static constexpr std::size_t kSteps = 64;

  [[gnu::always_inline]] void start(Words& words, std::size_t lane) {
    for (std::size_t i = 0; i < 12; ++i) block[i] = *reinterpret_cast<Vector*>(&words[i][lane]);
    block[12] += 0x80;
    block[14] += 48 * 8;
    for (std::size_t i = 0; i < 4; ++i) state[i] += kFirstState[i];
  }

  template <std::size_t Step>
  [[gnu::always_inline]] void step() {
    constexpr std::size_t kRound = Step / 16;
    constexpr std::array<std::size_t, 4> kWord{Step, 5 * Step + 1, 3 * Step + 5, 7 * Step};
    constexpr std::array<unsigned, 16> kShifts{7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21};
    Vector& a = state[(64 - Step) % 4];
    const Vector& b = state[(65 - Step) % 4];
    const Vector& c = state[(66 - Step) % 4];
    const Vector& d = state[(67 - Step) % 4];
    a += block[kWord[kRound] % 16] + kSines[Step];
    if constexpr (kRound == 0) a += d ^ (b & (c ^ d));
    if constexpr (kRound == 1) a += (b & d) | (c & ~d);
    if constexpr (kRound == 2) a += b ^ (c ^ d);
    if constexpr (kRound == 3) a += c ^ (b | ~d);
    rotate<kShifts[4 * kRound + Step % 4]>(a);
    a += b;
  }

  [[gnu::always_inline]] void finish(Words& words, std::size_t lane) {
    for (std::size_t i = 0; i < 4; ++i)
      *reinterpret_cast<Vector*>(&words[i][lane]) = state[i] + kFirstState[i];
    *reinterpret_cast<Vector*>(&words[4][lane]) = Vector{};
  }

  Vector block[16]{};
  Vector state[4]{};
};

/// RFC 3174 6.2, for 52 bytes.
template <typename Vector>
struct Sha1Lanes {
  static constexpr std::size_t kSteps = 80;

  [[gnu::always_inline]] void start(Words& words, std::size_t lane) {
#pragma GCC unroll 13
    for (std::size_t i = 0; i < 13; ++i)
      reverse_bytes(block[i] = *reinterpret_cast<Vector*>(&words[i][lane]));
    block[13] += 0x80000000;
    block[15] += 52 * 8;
    for (std::size_t i = 0; i < 5; ++i) state[i] += kFirstState[i];
  }

  template <std::size_t Step>
  [[gnu::always_inline]] void step() {
    constexpr std::size_t kRound = Step / 20;
    constexpr std::array<std::uint32_t, 4> kRoots{0x5a827999, 0x6ed9eba1, 0x8f1bbcdc, 0xca62c1d6};
    Vector& word = block[Step % 16];
    if constexpr (Step >= 16) {
      word ^= block[(Step + 13) % 16] ^ block[(Step + 8) % 16] ^ block[(Step + 2) % 16];
      rotate<1>(word);
    }
    Vector a = state[(80 - Step) % 5];
    Vector& b = state[(81 - Step) % 5];
    const Vector& c = state[(82 - Step) % 5];
    const Vector& d = state[(83 - Step) % 5];
    Vector& e = state[(84 - Step) % 5];
    e += word + kRoots[kRound];
    if constexpr (kRound == 0) e += d ^ (b & (c ^ d));
    if constexpr (kRound == 2) e += (b & c) | (d & (b | c));
    if constexpr (kRound % 2 == 1) e += b ^ c ^ d;
    rotate<5>(a);
    e += a;
    rotate<30>(b);
  }

  [[gnu::always_inline]] void finish(Words& words, std::size_t lane) {
    for (std::size_t i = 0; i < 5; ++i)
      reverse_bytes(*reinterpret_cast<Vector*>(&words[i][lane]) = state[i] + kFirstState[i]);
  }

  Vector block[16]{};
  Vector state[5]{};
};

template <typename Hash, std::size_t... Steps>
[[gnu::always_inline]] inline void take_steps(Hash& first, Hash& second,
                                              std::index_sequence<Steps...> /*steps*/) {
  ((first.template step<Steps>(), second.template step<Steps>()), ...);
}

/// Leaves the digests in place of the first five words.
template <template <typename> typename Hash, typename Vector>
[[gnu::always_inline]] inline void hash_in_lanes(Words& words, std::size_t count) {
  constexpr std::size_t kWidth = sizeof(Vector) / sizeof(std::uint32_t);
  for (std::size_t lane = 0; lane < count; lane += kTurns * kWidth) {
    Hash<Vector> first;
    Hash<Vector> second;
    first.start(words, lane);
    second.start(words, lane + kWidth);
    take_steps(first, second, std::make_index_sequence<Hash<Vector>::kSteps>{});
    first.finish(words, lane);
    second.finish(words, lane + kWidth);
  }
}

template <template <typename> typename Hash>
void hash_with_sse2(Words& words, std::size_t count) {
  hash_in_lanes<Hash, Lanes4>(words, count);
}
template <template <typename> typename Hash>
[[gnu::target("avx2")]] void hash_with_avx2(Words& words, std::size_t count) {
  hash_in_lanes<Hash, Lanes8>(words, count);
}
template <template <typename> typename Hash>
[[gnu::target("avx512f,avx512vl")]] void hash_with_avx512(Words& words, std::size_t count) {
  hash_in_lanes<Hash, Lanes8>(words, count);
}

/// By DigestBatch::Lanes.
template <template <typename> typename Hash>
constexpr std::array kHashers{hash_with_sse2<Hash>, hash_with_avx2<Hash>, hash_with_avx512<Hash>};

Digest digest_alone(const Words& words, std::size_t lane, AuthType type) {
  std::array<std::uint8_t, sizeof(std::uint32_t) * std::tuple_size_v<Words>> packet;
  for (std::size_t word = 0; word < words.size(); ++word) store_raw(packet, 4 * word, words[word][lane]);
  Key key;
  std::memcpy(key.secret.data(), &packet[packet.size() - key.secret.size()], key.secret.size());
  return packet_digest(type, Bytes{packet}.first(packet.size() - key.secret.size() + max_key_size(type)),
                       key);
}

}  // namespace

DigestBatch::Lanes DigestBatch::best_lanes() {
  if (__builtin_cpu_supports("avx512vl")) return Lanes::Avx512;
  return __builtin_cpu_supports("avx2") ? Lanes::Avx2 : Lanes::Sse2;
}

void DigestBatch::run() {
  run(md5_, AuthType::Md5);
  run(sha1_, AuthType::Sha1);
}

void DigestBatch::run(Queue& queue, AuthType type) const {
  const std::size_t count = std::exchange(queue.count, 0);
  if (count < kFewestInLanes) {
    for (std::size_t lane = 0; lane < count; ++lane)
      *queue.digests[lane] = digest_alone(queue.words, lane, type);
    return;
  }
  (is_sha1(type) ? kHashers<Sha1Lanes> : kHashers<Md5Lanes>)[static_cast<std::size_t>(lanes_)](queue.words,
                                                                                               count);
  for (std::size_t lane = 0; lane < count; ++lane) {
    const MutableBytes digest = *queue.digests[lane];
    for (std::size_t word = 0; word < 5; ++word) store_raw(digest, 4 * word, queue.words[word][lane]);
  }
}

}  // namespace bfdx
