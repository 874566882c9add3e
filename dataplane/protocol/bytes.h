#pragma once

#include <bit>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <span>

namespace bfdx {

using Bytes = std::span<const std::uint8_t>;
using MutableBytes = std::span<std::uint8_t>;

static_assert(std::endian::native == std::endian::little);

/// Converts between host and network byte order.
template <std::unsigned_integral T>
constexpr T swap_bytes(T value) {
  if constexpr (sizeof(T) == 2) return __builtin_bswap16(value);
  if constexpr (sizeof(T) == 4) return __builtin_bswap32(value);
  if constexpr (sizeof(T) == 8) return __builtin_bswap64(value);
  return value;
}

template <std::unsigned_integral T>
T load_raw(Bytes bytes, std::size_t offset) {
  T value;
  std::memcpy(&value, bytes.subspan(offset, sizeof value).data(), sizeof value);
  return value;
}

template <std::unsigned_integral T>
void store_raw(MutableBytes bytes, std::size_t offset, T value) {
  std::memcpy(bytes.subspan(offset, sizeof value).data(), &value, sizeof value);
}

template <std::unsigned_integral T>
T load_be(Bytes bytes, std::size_t offset) {
  return swap_bytes(load_raw<T>(bytes, offset));
}

template <std::unsigned_integral T>
void store_be(MutableBytes bytes, std::size_t offset, T value) {
  store_raw<T>(bytes, offset, swap_bytes(value));
}

}  // namespace bfdx
