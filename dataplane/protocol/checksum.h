#pragma once

#include <array>

#include "dataplane/protocol/bytes.h"

namespace bfdx {

/// The Internet checksum (RFC 1071). It is kept in wire order, so load and store it raw.
class Checksum {
 public:
  /// Goes on from a checksum field, for data that was zero when that was made (RFC 1624).
  static Checksum behind(std::uint16_t field) {
    return Checksum{}.add_raw(static_cast<std::uint16_t>(~field));
  }

  /// Only the last piece may have an odd length.
  [[gnu::always_inline]] Checksum& add(Bytes bytes) {
    std::size_t at = 0;
    for (; at + 32 <= bytes.size(); at += 32) {
      asm("addq %1, %0; adcq %2, %0; adcq %3, %0; adcq %4, %0; adcq $0, %0"
          : "+&r"(sum_)
          : "m"(word_at(bytes, at)), "m"(word_at(bytes, at + 8)), "m"(word_at(bytes, at + 16)),
            "m"(word_at(bytes, at + 24))
          : "cc");
    }
    if (at + 16 <= bytes.size()) {
      asm("addq %1, %0; adcq %2, %0; adcq $0, %0"
          : "+&r"(sum_)
          : "m"(word_at(bytes, at)), "m"(word_at(bytes, at + 8))
          : "cc");
      at += 16;
    }
    if (at + 8 <= bytes.size()) {
      add_raw(load_raw<std::uint64_t>(bytes, at));
      at += 8;
    }
    if (at + 4 <= bytes.size()) {
      add_raw(load_raw<std::uint32_t>(bytes, at));
      at += 4;
    }
    if (at + 2 <= bytes.size()) {
      add_raw(load_raw<std::uint16_t>(bytes, at));
      at += 2;
    }
    if (at < bytes.size()) add_raw(bytes[at]);
    return *this;
  }

  Checksum& add_number(std::uint16_t host_order) { return add_raw(swap_bytes(host_order)); }

  Checksum& add_raw(std::uint64_t word) {
    if (__builtin_constant_p(sum_) && sum_ == 0) {
      sum_ = word;
    } else {
      // Compilers take twice as many instructions to bring the carry round.
      asm("addq %1, %0; adcq $0, %0" : "+r"(sum_) : "rme"(word) : "cc");
    }
    return *this;
  }

  std::uint16_t folded() const {
    // Adding a word to its own rotation leaves the one's complement sum of its halves in the top half.
    const auto half = static_cast<std::uint32_t>((sum_ + std::rotl(sum_, 32)) >> 32U);
    return static_cast<std::uint16_t>((half + std::rotl(half, 16)) >> 16U);
  }

  /// For bytes that are not all zero, the same as folded() == 0xffff. It compiles to one multiply.
  bool verifies() const { return sum_ % 0xffff == 0; }
  std::uint16_t field() const { return static_cast<std::uint16_t>(~folded()); }
  /// RFC 768: zero would mean that there is none.
  std::uint16_t udp_field() const { return folded() == 0xffff ? 0xffff : field(); }

 private:
  using Word = std::array<std::uint8_t, 8>;
  static const Word& word_at(Bytes bytes, std::size_t at) {
    return *reinterpret_cast<const Word*>(bytes.subspan(at, sizeof(Word)).data());
  }

  std::uint64_t sum_ = 0;
};

}  // namespace bfdx
