#pragma once

#include <array>
#include <atomic>
#include <vector>

#include "dataplane/protocol/packet.h"
#include "dataplane/status/cells.h"

namespace bfdx {

enum class Direction : std::uint8_t { Received, Sent };
constexpr std::string_view name_of(Direction way) { return way == Direction::Sent ? "sent" : "received"; }

/// A session's last control packets that differed from the one before in their direction. One thread writes,
/// and any may read.
class alignas(kCacheLine) PacketHistory {
 public:
  struct Entry {
    Instant at;
    Direction direction;
    ControlPacket packet;  ///< Without its discriminators.
  };
  static constexpr std::size_t kKept = 12;

  void clear() { writes_.store(0, std::memory_order_relaxed); }

  void note(Direction direction, const ControlPacket& packet, Instant at) {
    // Or each miss would wait for the one before.
    for (std::size_t line = 0; line < sizeof *this; line += kCacheLine)
      __builtin_prefetch(reinterpret_cast<const char*>(this) + line, 1);
    const std::uint64_t head = pack_head(direction, packet);
    const std::uint64_t timers =
        std::uint64_t{packet.desired_min_tx.count()} << 32U | packet.required_min_rx.count();
    const std::uint32_t echo = packet.required_min_echo_rx.count();
    const std::uint64_t count = writes_.load(std::memory_order_relaxed) / 2;
    for (std::uint64_t back = 1; back <= std::min<std::uint64_t>(count, kKept); ++back) {
      const std::size_t place = (count - back) % kKept;
      const std::uint64_t old = heads_[place].load(std::memory_order_relaxed) % (1U << kGapShift);
      if (((old ^ head) & 1U) != 0) continue;
      if (old == head && timers_[place].load(std::memory_order_relaxed) == timers &&
          echoes_[place].load(std::memory_order_relaxed) == echo)
        return;
      break;
    }
    const Micros now = std::chrono::floor<Micros>(at.time_since_epoch());
    const std::uint64_t gap = count == 0 ? 0 : pack_gap(now - latest_.load(std::memory_order_relaxed));
    const std::size_t place = count % kKept;
    writes_.store(2 * count + 1, std::memory_order_relaxed);
    heads_[place].store(head | gap << kGapShift, std::memory_order_release);
    timers_[place].store(timers, std::memory_order_release);
    echoes_[place].store(echo, std::memory_order_release);
    latest_.store(now, std::memory_order_release);
    writes_.store(2 * count + 2, std::memory_order_release);
  }

  /// Oldest first, with times to the microsecond.
  std::vector<Entry> read() const {
    for (;; __builtin_ia32_pause()) {
      const std::uint64_t writes = writes_.load(std::memory_order_acquire);
      std::vector<Entry> entries(std::min<std::uint64_t>(writes / 2, kKept));
      Instant at{latest_.load(std::memory_order_acquire)};
      for (std::size_t back = 1; back <= entries.size(); ++back) {
        const std::size_t place = (writes / 2 - back) % kKept;
        const std::uint64_t head = heads_[place].load(std::memory_order_acquire);
        entries[entries.size() - back] = unpack(head, place, at);
        at -= unpack_gap(head >> kGapShift);
      }
      if (writes % 2 == 0 && writes == writes_.load(std::memory_order_relaxed)) return entries;
    }
  }

 private:
  using Micros = std::chrono::microseconds;

  /// Above the packet's fields, a head has the time since the entry before.
  static constexpr unsigned kGapShift = 20;
  /// A gap of this many microseconds, 101 days, or more is kept in milliseconds, and has this bit set.
  static constexpr std::uint64_t kLongGap = std::uint64_t{1} << (63 - kGapShift);

  static std::uint64_t pack_gap(Micros gap) {
    const auto micros = static_cast<std::uint64_t>(std::max(gap, Micros{}).count());
    return micros < kLongGap ? micros : micros / 1000 | kLongGap;
  }
  static Micros unpack_gap(std::uint64_t gap) {
    return Micros{gap < kLongGap ? gap : (gap - kLongGap) * 1000};
  }

  static std::uint64_t pack_head(Direction direction, const ControlPacket& packet) {
    const auto field = [](auto value, unsigned shift) { return static_cast<std::uint64_t>(value) << shift; };
    return field(direction, 0) | field(packet.poll, 1) | field(packet.final, 2) | field(packet.demand, 3) |
           field(packet.control_plane_independent, 4) | field(packet.state, 5) | field(packet.diag, 7) |
           field(packet.multiplier, 12);
  }

  Entry unpack(std::uint64_t head, std::size_t place, Instant at) const {
    const std::uint64_t timers = timers_[place].load(std::memory_order_acquire);
    const auto bit = [head](unsigned shift) { return (head >> shift & 1U) != 0; };
    return {at,
            bit(0) ? Direction::Sent : Direction::Received,
            {.diag = static_cast<Diag>(head >> 7U & 31U),
             .state = static_cast<State>(head >> 5U & 3U),
             .poll = bit(1),
             .final = bit(2),
             .control_plane_independent = bit(4),
             .demand = bit(3),
             .multiplier = static_cast<std::uint8_t>(head >> 12U),
             .desired_min_tx = Interval{static_cast<std::uint32_t>(timers >> 32U)},
             .required_min_rx = Interval{static_cast<std::uint32_t>(timers)},
             .required_min_echo_rx = Interval{echoes_[place].load(std::memory_order_acquire)}}};
  }

  std::atomic<std::uint64_t> writes_;  ///< Twice the entries so far, and odd while one is written.
  std::atomic<Micros> latest_;         ///< The time of the newest.
  std::array<std::atomic<std::uint64_t>, kKept> heads_;
  std::array<std::atomic<std::uint64_t>, kKept> timers_;
  std::array<std::atomic<std::uint32_t>, kKept> echoes_;
};
static_assert(sizeof(PacketHistory) == 4 * kCacheLine);

}  // namespace bfdx
