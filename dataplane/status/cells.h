#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <type_traits>

namespace bfdx {

inline constexpr std::size_t kCacheLine = 64;

/// A value that one thread writes and any may read. It compiles to plain loads and stores.
template <typename T>
class Gauge {
 public:
  T get() const { return value_.load(std::memory_order_relaxed); }
  void set(T value) { value_.store(value, std::memory_order_relaxed); }
  void add(T amount) { set(get() + amount); }
  void raise_to(T value) {
    if (value > get()) set(value);
  }

 private:
  static_assert(std::atomic<T>::is_always_lock_free);
  std::atomic<T> value_{};
};

using Counter = Gauge<std::uint64_t>;

/// Fields that belong together, under a sequence counter. The one writer never waits; readers retry.
template <typename T>
class Sequenced {
 public:
  Sequenced() { set(T{}); }

  void set(const T& value) {
    Words words{};
    std::memcpy(words.data(), &value, sizeof value);
    const auto sequence = sequence_.load(std::memory_order_relaxed);
    sequence_.store(sequence + 1, std::memory_order_relaxed);
    // Release and acquire on each word, in place of fences, are free on x86 and visible to ThreadSanitizer.
#pragma GCC unroll 32
    for (std::size_t i = 0; i < words.size(); ++i) words_[i].store(words[i], std::memory_order_release);
    sequence_.store(sequence + 2, std::memory_order_release);
  }

  /// Only for the writer, with whom nothing can race.
  T as_set() const {
    T value;
    std::memcpy(static_cast<void*>(&value), static_cast<const void*>(words_.data()), sizeof value);
    return value;
  }

  T get() const {
    Words words;
    for (;;) {
      const auto sequence = sequence_.load(std::memory_order_acquire);
      for (std::size_t i = 0; i < words.size(); ++i) words[i] = words_[i].load(std::memory_order_acquire);
      if (sequence % 2 == 0 && sequence == sequence_.load(std::memory_order_relaxed)) break;
      __builtin_ia32_pause();
    }
    T value;
    std::memcpy(static_cast<void*>(&value), words.data(), sizeof value);
    return value;
  }

 private:
  static_assert(std::is_trivially_copyable_v<T>);
  using Words = std::array<std::uint64_t, (sizeof(T) + 7) / 8>;

  std::atomic<std::uint64_t> sequence_{0};
  std::array<std::atomic<std::uint64_t>, std::tuple_size_v<Words>> words_{};
};

}  // namespace bfdx
