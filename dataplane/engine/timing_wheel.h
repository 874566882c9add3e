#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <span>
#include <vector>

#include "dataplane/engine/mapped_array.h"
#include "dataplane/engine/prefetch.h"
#include "dataplane/protocol/time.h"

namespace bfdx {

/// Timers with a tick of 1.024 µs for the next 4 ms, and a step of 16 ticks for the next second. Nothing
/// cascades: a far deadline fires at the step before it, or at the horizon, and its owner arms it again.
///
/// A tick holds its entries in cache-line chunks, so a batch can be prefetched. Nothing is ever unlinked: the
/// owner remembers the position of its one live entry, and ignores any other that fires.
class TimingWheel {
 public:
  /// The low bits of a tick's number.
  using Position = std::uint32_t;

  static constexpr unsigned kTickBits = 10;
  static constexpr Duration kTick{1 << kTickBits};
  static constexpr std::uint32_t kTicksPerStep = 16;
  static constexpr Duration kStep = kTick * kTicksPerStep;
  static constexpr Position kUnarmed = 1U << 31U;
  static constexpr std::size_t kChunkEntries = 15;

  /// Entries that have fired, oldest tick first.
  struct Batch {
    static constexpr std::size_t kMost = 4 * kChunkEntries;
    /// A prefetch may read past `count`.
    std::array<std::uint32_t, 2 * kMost> ids{};
    std::array<Position, kMost + 1> positions{};
    std::size_t count = 0;
  };

  /// `capacity` is the most owners that there will be.
  explicit TimingWheel(std::size_t capacity);

  /// For the control thread, before the number of owners grows to `owners`.
  void populate(std::size_t owners) const { words_.populate(0, chunks_for(owners) * kChunkWords); }

  /// Drops every entry. The next to fire is at `now`.
  void reset(Instant now);

  /// Everything due before this has been handed out.
  Instant time() const { return start_of(cursor_); }

  /// A near deadline never fires early, and a far one never late.
  Position position_for(Instant deadline) const {
    std::uint64_t tick = std::max(tick_at(deadline + kTick - 1ns), cursor_);
    if (tick - cursor_ >= kNearTicks)
      tick = std::min(tick, cursor_ + kSteps * kTicksPerStep - 1) / kTicksPerStep * kTicksPerStep;
    return tick % kUnarmed;
  }

  bool fires_before(Position a, Position b) const {
    return b == kUnarmed || (a - cursor_) % kUnarmed < (b - cursor_) % kUnarmed;
  }

  /// Dead entries have nearly filled the pool: reset() and arm every owner again, before adding many more.
  bool crowded() const { return chunks_in_use_ > crowded_at_; }

  void add(std::uint32_t id, Position position) { add(std::span{&id, 1}, position); }
  void add(std::span<const std::uint32_t> ids, Position position) {
    const std::uint32_t list = list_of(position);
    std::uint32_t head = heads_[list];
    for (const std::uint32_t id : ids) {
      if (head % kChunkWords == 0) [[unlikely]] {
        head = start_chunk(list, head);
      }
      words_[head++] = id;
    }
    heads_[list] = head;
  }

  /// Fills `batch` with entries that are due by `now`, a chunk at a time.
  void take_due(Instant now, Batch& batch) {
    const std::uint64_t last = tick_at(now);
    std::size_t count = 0;
    while (cursor_ <= last && count + kChunkEntries <= Batch::kMost) {
      const Position position = cursor_ % kUnarmed;
      if (heads_[list_of(position)] != 0) {
        count += take_chunk(list_of(position), position, batch, count);
      } else if (cursor_ < last) {
        cursor_ = next_occupied(last);
      } else {
        break;
      }
    }
    batch.count = count;
    // A worker that lags will want these next.
    for (std::uint64_t tick = cursor_; count != 0 && tick < std::min(cursor_ + 3, last); ++tick)
      prefetch(&words_[heads_[list_of(tick % kUnarmed)]] - 1);
  }

  /// When the next entry is due, or `limit` if that is sooner.
  Instant next_due(Instant limit) const { return start_of(next_occupied(tick_at(limit))); }

 private:
  static constexpr std::uint32_t kNearTicks = 4096;
  static constexpr std::uint32_t kSteps = 65536;
  static constexpr std::uint32_t kLists = kNearTicks + kSteps;
  // Word 0 of a chunk is the head that its list had before it, or the next free chunk.
  // A head is the index just past the newest entry, so it is a multiple of kChunkWords when there is no room.
  static constexpr std::uint32_t kChunkWords = kChunkEntries + 1;
  /// Room for the entries added between two looks at crowded().
  static constexpr std::size_t kSpareChunks = 1024;

  static std::uint64_t tick_at(Instant time) {
    return static_cast<std::uint64_t>(time.time_since_epoch().count()) >> kTickBits;
  }
  static Instant start_of(std::uint64_t tick) { return Instant{static_cast<Duration::rep>(tick) * kTick}; }

  /// A tick that starts a step has that step's list, however near it is.
  static std::uint32_t list_of(Position position) {
    return position % kTicksPerStep == 0 ? kNearTicks + position / kTicksPerStep % kSteps
                                         : position % kNearTicks;
  }

  static std::size_t chunks_for(std::size_t owners) {
    const std::size_t entries = 2 * owners + 4096;
    return std::min<std::size_t>(entries, kLists) + entries / kChunkEntries + kSpareChunks;
  }

  std::uint32_t start_chunk(std::uint32_t list, std::uint32_t previous_head) {
    std::uint32_t chunk = free_;
    if (chunk != 0) {
      free_ = words_[chunk];
    } else {
      chunk = never_used_;
      never_used_ += kChunkWords;
    }
    ++chunks_in_use_;
    words_[chunk] = previous_head;
    occupied_[list / 64] |= std::uint64_t{1} << (list % 64);
    return chunk + 1;
  }

  std::size_t take_chunk(std::uint32_t list, Position position, Batch& batch, std::size_t at) {
    const std::uint32_t head = heads_[list];
    const std::uint32_t chunk = (head - 1) / kChunkWords * kChunkWords;
    // Copying a whole chunk, whatever it holds, needs no branch.
    std::memcpy(&batch.ids[at], &words_[chunk + 1], kChunkEntries * sizeof(std::uint32_t));
    std::fill_n(&batch.positions[at], kChunkWords, position);
    const std::uint32_t older = words_[chunk];
    heads_[list] = older;
    if (older == 0) {
      occupied_[list / 64] &= ~(std::uint64_t{1} << (list % 64));
    } else {
      prefetch(&words_[older - 1]);
    }
    words_[chunk] = free_;
    free_ = chunk;
    --chunks_in_use_;
    return head - chunk - 1;
  }

  /// The first number from `from` on whose list has entries, in a circle of `Size` lists. At most `limit`.
  template <std::uint32_t FirstList, std::uint32_t Size>
  std::uint64_t first_occupied(std::uint64_t from, std::uint64_t limit) const {
    for (std::uint64_t number = from; number < std::min(limit, from + Size); number += 64 - number % 64) {
      const std::uint64_t bits = occupied_[(FirstList + number % Size) / 64] >> (number % 64);
      if (bits != 0) return std::min(number + std::countr_zero(bits), limit);
    }
    return limit;
  }

  std::uint64_t next_occupied(std::uint64_t limit) const {
    const auto step_from = [](std::uint64_t tick) { return (tick + kTicksPerStep - 1) / kTicksPerStep; };
    const std::uint64_t near = first_occupied<0, kNearTicks>(cursor_, limit);
    return std::min(near,
                    first_occupied<kNearTicks, kSteps>(step_from(cursor_), step_from(near)) * kTicksPerStep);
  }

  MappedArray<std::uint32_t> words_;
  std::vector<std::uint32_t> heads_;
  std::vector<std::uint64_t> occupied_;
  std::uint64_t cursor_ = 0;
  std::size_t chunks_in_use_ = 0;
  std::size_t crowded_at_;
  std::uint32_t free_ = 0;
  std::uint32_t never_used_ = kChunkWords;
};

inline TimingWheel::TimingWheel(std::size_t capacity)
    : words_{(chunks_for(capacity) + 1) * kChunkWords, Mapping::Pages::Huge},
      heads_(kLists),
      occupied_(kLists / 64),
      crowded_at_{chunks_for(capacity) - kSpareChunks} {}

inline void TimingWheel::reset(Instant now) {
  std::ranges::fill(heads_, 0);
  std::ranges::fill(occupied_, 0);
  cursor_ = tick_at(now);
  chunks_in_use_ = 0;
  free_ = 0;
  never_used_ = kChunkWords;
}

}  // namespace bfdx
