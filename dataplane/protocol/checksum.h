#pragma once

#include "dataplane/protocol/bytes.h"

namespace bfdx {

/// The Internet checksum (RFC 1071). It is kept in wire order, so load and store it raw.
class Checksum {
 public:
  /// Only the last piece may have an odd length.
  Checksum& add(Bytes bytes) {
    std::size_t at = 0;
    for (; at + 8 <= bytes.size(); at += 8) add_raw(load_raw<std::uint64_t>(bytes, at));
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

  Checksum& add_number(std::uint16_t host_order) {
    add_raw(swap_bytes(host_order));
    return *this;
  }

  std::uint16_t folded() const {
    // Adding a word to its own rotation leaves the one's complement sum of its halves in the top half.
    const auto half = static_cast<std::uint32_t>((sum_ + std::rotl(sum_, 32)) >> 32U);
    return static_cast<std::uint16_t>((half + std::rotl(half, 16)) >> 16U);
  }

  /// The same as folded() == 0xffff, but it compiles to one multiply.
  bool verifies() const { return sum_ % 0xffff == 0 && sum_ != 0; }
  std::uint16_t field() const { return static_cast<std::uint16_t>(~folded()); }

 private:
  // Compilers take twice as many instructions to bring the carry round.
  void add_raw(std::uint64_t word) { asm("addq %1, %0; adcq $0, %0" : "+r"(sum_) : "rme"(word) : "cc"); }

  std::uint64_t sum_ = 0;
};

}  // namespace bfdx
