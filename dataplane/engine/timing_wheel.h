#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <span>
#include <vector>

#include "dataplane/engine/mapped_array.h"
#include "dataplane/protocol/time.h"

namespace bfdx {

/// One level of 131,072 ticks of 4.096 µs. A later deadline fires at the horizon, and its owner arms it
/// again.
///
/// A tick holds its entries in cache-line chunks, so a batch can be prefetched. Nothing is ever unlinked: the
/// owner remembers the position of its one live entry, and ignores any other that fires.
class TimingWheel {
 public:
  using Position = std::uint32_t;
  struct Entry {
    std::uint32_t id;
    Position position;
  };

  static constexpr unsigned kTickBits = 12;
  static constexpr Duration kTick{1 << kTickBits};
  static constexpr std::uint32_t kPositions = 1U << 17U;
  static constexpr Position kUnarmed = kPositions;
  static constexpr std::size_t kChunkEntries = 15;

  /// `capacity` is the most owners that there will be.
  explicit TimingWheel(std::size_t capacity);

  /// For the control thread, before the number of owners grows to `owners`.
  void populate(std::size_t owners) const { words_.populate(0, chunks_for(owners) * kChunkWords); }

  /// Drops every entry. The next to fire is at `now`.
  void reset(Instant now);

  /// Everything due before this has been handed out.
  Instant time() const { return Instant{Duration{static_cast<Duration::rep>(cursor_ << kTickBits)}}; }

  /// Rounds up, so a timer never fires early.
  Position position_for(Instant deadline) const {
    const auto tick =
        static_cast<std::uint64_t>(deadline.time_since_epoch().count() + kTick.count() - 1) >> kTickBits;
    return std::min(std::max(tick, cursor_), cursor_ + kPositions - 1) % kPositions;
  }

  /// The same in fewer steps, for a deadline that is known to be after time().
  Position position_ahead(Instant deadline) const {
    const auto tick =
        static_cast<std::uint64_t>(deadline.time_since_epoch().count() + kTick.count() - 1) >> kTickBits;
    if (tick - cursor_ >= kPositions) [[unlikely]] {
      return (cursor_ + kPositions - 1) % kPositions;
    }
    return tick % kPositions;
  }

  bool fires_before(Position a, Position b) const {
    return b == kUnarmed || (a - cursor_) % kPositions < (b - cursor_) % kPositions;
  }

  /// Dead entries have nearly filled the pool: reset() and arm every owner again, before adding many more.
  bool crowded() const { return chunks_in_use_ > crowded_at_; }

  void add(std::uint32_t id, Position position) {
    std::uint32_t head = heads_[position];
    if (head % kChunkWords == 0) [[unlikely]] {
      head = start_chunk(position, head);
    }
    words_[head] = id;
    heads_[position] = head + 1;
  }

  /// Moves entries due by `now` into `out`, oldest tick first, a chunk at a time. Returns how many.
  std::size_t take_due(Instant now, std::span<Entry> out) {
    const auto last = static_cast<std::uint64_t>(now.time_since_epoch().count()) >> kTickBits;
    std::size_t count = 0;
    while (cursor_ <= last && count + kChunkEntries <= out.size()) {
      const Position position = cursor_ % kPositions;
      if (heads_[position] != 0) {
        count += take_chunk(position, out.subspan(count));
      } else if (cursor_ < last) {
        cursor_ = next_occupied(last);
      } else {
        break;
      }
    }
    return count;
  }

  /// When the next entry is due, or `limit` if that is sooner.
  Instant next_due(Instant limit) const {
    const auto tick =
        next_occupied(static_cast<std::uint64_t>(limit.time_since_epoch().count()) >> kTickBits);
    return Instant{Duration{static_cast<Duration::rep>(tick << kTickBits)}};
  }

 private:
  // Word 0 of a chunk is the head that its tick had before it, or the next free chunk.
  // A head is the index just past the newest entry, so it is a multiple of kChunkWords when there is no room.
  static constexpr std::uint32_t kChunkWords = kChunkEntries + 1;
  /// Room for the entries added between two looks at crowded().
  static constexpr std::size_t kSpareChunks = 1024;

  static std::size_t chunks_for(std::size_t owners) {
    const std::size_t entries = 2 * owners + 4096;
    return std::min<std::size_t>(entries, kPositions) + entries / kChunkEntries + kSpareChunks;
  }

  std::uint32_t start_chunk(Position position, std::uint32_t previous_head) {
    std::uint32_t chunk = free_;
    if (chunk != 0) {
      free_ = words_[chunk];
    } else {
      chunk = never_used_;
      never_used_ += kChunkWords;
    }
    ++chunks_in_use_;
    words_[chunk] = previous_head;
    occupied_[position / 64] |= std::uint64_t{1} << (position % 64);
    return chunk + 1;
  }

  std::size_t take_chunk(Position position, std::span<Entry> out) {
    const std::uint32_t head = heads_[position];
    const std::uint32_t chunk = (head - 1) / kChunkWords * kChunkWords;
    // Copying a whole chunk, whatever it holds, needs no branch.
    for (std::size_t i = 0; i < kChunkEntries; ++i) out[i] = {words_[chunk + 1 + i], position};
    const std::uint32_t older = words_[chunk];
    heads_[position] = older;
    if (older == 0) {
      occupied_[position / 64] &= ~(std::uint64_t{1} << (position % 64));
    } else {
      __builtin_prefetch(&words_[older - 1]);
    }
    words_[chunk] = free_;
    free_ = chunk;
    --chunks_in_use_;
    return head - chunk - 1;
  }

  std::uint64_t next_occupied(std::uint64_t limit) const {
    for (std::uint64_t tick = cursor_; tick < limit; tick += 64 - tick % 64) {
      const std::uint64_t bits = occupied_[tick % kPositions / 64] >> (tick % 64);
      if (bits != 0) return std::min(tick + std::countr_zero(bits), limit);
    }
    return limit;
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
      heads_(kPositions),
      occupied_(kPositions / 64),
      crowded_at_{chunks_for(capacity) - kSpareChunks} {}

inline void TimingWheel::reset(Instant now) {
  std::ranges::fill(heads_, 0);
  std::ranges::fill(occupied_, 0);
  cursor_ = static_cast<std::uint64_t>(now.time_since_epoch().count()) >> kTickBits;
  chunks_in_use_ = 0;
  free_ = 0;
  never_used_ = kChunkWords;
}

}  // namespace bfdx
