#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <vector>

#include "dataplane/protocol/bytes.h"
#include "dataplane/status/cells.h"

// Rings between one producer and one consumer. They are not rte_ring, because they are typed, run without the
// EAL in simulations, and order memory in a way that ThreadSanitizer can check.
namespace bfdx {

/// The two positions of a ring. Each side reads the other's cache line only when its own copy runs out.
class RingCursors {
 public:
  explicit RingCursors(std::size_t capacity) : capacity_{std::bit_ceil(capacity)} {}
  std::size_t capacity() const { return capacity_; }

  bool has_room(std::size_t units) {
    const auto end = produced_.load(std::memory_order_relaxed) + units;
    if (end - known_consumed_ > capacity_) known_consumed_ = consumed_.load(std::memory_order_acquire);
    return end - known_consumed_ <= capacity_;
  }
  std::size_t back() const { return produced_.load(std::memory_order_relaxed) & (capacity_ - 1); }
  void produce(std::size_t units) {
    produced_.store(produced_.load(std::memory_order_relaxed) + units, std::memory_order_release);
  }

  bool empty() {
    const auto consumed = consumed_.load(std::memory_order_relaxed);
    if (consumed == known_produced_) known_produced_ = produced_.load(std::memory_order_acquire);
    return consumed == known_produced_;
  }
  std::size_t waiting() {
    known_produced_ = produced_.load(std::memory_order_acquire);
    return known_produced_ - consumed_.load(std::memory_order_relaxed);
  }
  std::size_t front() const { return consumed_.load(std::memory_order_relaxed) & (capacity_ - 1); }
  void consume(std::size_t units) {
    consumed_.store(consumed_.load(std::memory_order_relaxed) + units, std::memory_order_release);
  }
  std::uint64_t consumed() const { return consumed_.load(std::memory_order_acquire); }

 private:
  alignas(kCacheLine) const std::size_t capacity_;
  alignas(kCacheLine) std::atomic<std::uint64_t> produced_{0};
  std::uint64_t known_consumed_ = 0;
  alignas(kCacheLine) std::atomic<std::uint64_t> consumed_{0};
  std::uint64_t known_produced_ = 0;
};

template <typename T>
class SpscRing {
 public:
  explicit SpscRing(std::size_t capacity) : cursors_{capacity}, items_(cursors_.capacity()) {}

  bool has_room() { return cursors_.has_room(1); }
  bool push(const T& item) {
    if (!cursors_.has_room(1)) return false;
    items_[cursors_.back()] = item;
    cursors_.produce(1);
    return true;
  }

  /// Null if the ring is empty. The item stays valid until pop().
  const T* front() { return cursors_.empty() ? nullptr : &items_[cursors_.front()]; }
  void pop() { cursors_.consume(1); }
  /// For the producer: how many items the consumer has finished with.
  std::uint64_t popped() const { return cursors_.consumed(); }

 private:
  RingCursors cursors_;
  std::vector<T> items_;
};

/// Frames of any size, by copy, so that no mbuf ever changes threads.
class FrameRing {
 public:
  static constexpr std::size_t kMaxFrame = 2048;

  struct Item {
    std::uint32_t tag;
    Bytes frame;
  };

  // A frame that starts near the end runs on into spare room, and so is never split.
  explicit FrameRing(std::size_t bytes, std::size_t largest_frame = kMaxFrame)
      : cursors_{bytes}, bytes_(cursors_.capacity() + size_for(largest_frame)), largest_{largest_frame} {}

  bool has_room(std::size_t size) { return size <= largest_ && cursors_.has_room(size_for(size)); }

  bool push(std::uint32_t tag, Bytes frame) {
    if (!has_room(frame.size())) return false;
    const std::size_t at = cursors_.back();
    store_raw(bytes_, at, tag);
    store_raw(bytes_, at + 4, static_cast<std::uint32_t>(frame.size()));
    std::ranges::copy(frame, &bytes_[at + kHeader]);
    cursors_.produce(size_for(frame.size()));
    return true;
  }

  bool empty() { return cursors_.empty(); }
  /// Only if not empty. The frame stays valid until pop().
  Item front() const {
    const std::size_t at = cursors_.front();
    const auto size = load_raw<std::uint32_t>(bytes_, at + 4);
    return {load_raw<std::uint32_t>(bytes_, at), Bytes{bytes_}.subspan(at + kHeader, size)};
  }
  void pop() { cursors_.consume(size_for(front().frame.size())); }
  /// How many frames are waiting, or `limit` if that is fewer.
  std::size_t count_up_to(std::size_t limit) {
    const std::size_t waiting = cursors_.waiting();
    std::size_t count = 0;
    for (std::size_t offset = 0; offset < waiting && count < limit; ++count) {
      offset +=
          size_for(load_raw<std::uint32_t>(bytes_, (cursors_.front() + offset) % cursors_.capacity() + 4));
    }
    return count;
  }

 private:
  static constexpr std::size_t kHeader = 8;
  static constexpr std::size_t size_for(std::size_t frame) {
    return (kHeader + frame + kCacheLine - 1) / kCacheLine * kCacheLine;
  }

  RingCursors cursors_;
  std::vector<std::uint8_t> bytes_;
  std::size_t largest_;
};

}  // namespace bfdx
