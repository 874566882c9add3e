#pragma once

#include <bit>
#include <cstdint>

namespace bfdx {

/// A session's position in the store.
using Slot = std::uint32_t;
inline constexpr Slot kNoSlot = 0xffffffff;

/// The finaliser of SplitMix64: a bijection in which every input bit reaches every output bit.
constexpr std::uint64_t scramble(std::uint64_t value) {
  value = (value ^ (value >> 30U)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27U)) * 0x94d049bb133111eb;
  return value ^ (value >> 31U);
}

/// A secret bijection between a discriminator and a slot with its generation. The receive path inverts it
/// with a multiply and a shift, and a slot that is used again gets a discriminator it has not had before.
class Discriminators {
 public:
  Discriminators(std::size_t capacity, std::uint64_t secret)
      : secret_{secret},
        factor_{static_cast<std::uint32_t>(scramble(secret)) | 1U},
        mask_{static_cast<std::uint32_t>(scramble(secret) >> 32U)},
        generation_bits_{
            static_cast<unsigned>(std::countl_zero(static_cast<std::uint32_t>(capacity - 1) | 1U))} {
    // Newton's iteration doubles the correct bits of the inverse modulo 2^32, starting from three.
    for (int i = 0; i < 4; ++i) inverse_ *= 2 - factor_ * inverse_;
  }

  /// The slot may be past the store's end, or unused.
  Slot slot_of(std::uint32_t discriminator) const {
    return ((discriminator * factor_) ^ mask_) >> generation_bits_;
  }

  /// For a slot's use number `use`, below uses_per_slot(). One pair gives zero, which the caller must skip.
  std::uint32_t make(Slot slot, std::uint32_t use) const {
    const auto generation = static_cast<std::uint32_t>(scramble(secret_ + slot + 1) + use) % uses_per_slot();
    return ((slot << generation_bits_ | generation) ^ mask_) * inverse_;
  }

  std::uint32_t uses_per_slot() const { return 1U << generation_bits_; }
  /// For filters that do what slot_of() does.
  std::uint32_t factor() const { return factor_; }
  std::uint32_t mask() const { return mask_; }

 private:
  std::uint64_t secret_;
  std::uint32_t factor_;
  std::uint32_t inverse_ = factor_;
  std::uint32_t mask_;
  unsigned generation_bits_;
};

}  // namespace bfdx
