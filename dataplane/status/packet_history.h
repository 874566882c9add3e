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

  void clear() { count_.store(0, std::memory_order_relaxed); }

  void note(Direction direction, const ControlPacket& packet, Instant at) {
    // Or each miss would wait for the one before.
    for (std::size_t line = 0; line < sizeof *this; line += kCacheLine)
      __builtin_prefetch(reinterpret_cast<const char*>(this) + line, 1);
    const std::uint64_t head = pack_head(direction, packet);
    const std::uint64_t timers =
        std::uint64_t{packet.desired_min_tx.count()} << 32U | packet.required_min_rx.count();
    const std::uint64_t count = count_.load(std::memory_order_relaxed);
    for (std::uint64_t back = 1; back <= std::min<std::uint64_t>(count, kKept); ++back) {
      const Cell& cell = cells_[(count - back) % cells_.size()];
      const std::uint64_t old = cell.head.load(std::memory_order_relaxed);
      if (((old ^ head) & 1U) != 0) continue;
      if (old == head && cell.timers.load(std::memory_order_relaxed) == timers) return;
      break;
    }
    Cell& cell = cells_[count % cells_.size()];
    cell.at.store(at, std::memory_order_release);
    cell.head.store(head, std::memory_order_release);
    cell.timers.store(timers, std::memory_order_release);
    count_.store(count + 1, std::memory_order_release);
  }

  /// Oldest first.
  std::vector<Entry> read() const {
    std::vector<Entry> entries;
    const std::uint64_t count = count_.load(std::memory_order_acquire);
    for (std::uint64_t next = count - std::min<std::uint64_t>(count, kKept); next < count; ++next) {
      const Entry entry = unpack(cells_[next % cells_.size()]);
      if (count_.load(std::memory_order_acquire) - next <= kKept) entries.push_back(entry);
    }
    return entries;
  }

 private:
  struct Cell {
    std::atomic<Instant> at;
    std::atomic<std::uint64_t> head;
    std::atomic<std::uint64_t> timers;
  };

  static std::uint64_t pack_head(Direction direction, const ControlPacket& packet) {
    const auto field = [](auto value, unsigned shift) { return static_cast<std::uint64_t>(value) << shift; };
    return field(direction, 0) | field(packet.poll, 1) | field(packet.final, 2) | field(packet.demand, 3) |
           field(packet.control_plane_independent, 4) | field(packet.state, 8) | field(packet.diag, 16) |
           field(packet.multiplier, 24) | field(packet.required_min_echo_rx.count(), 32);
  }

  static Entry unpack(const Cell& cell) {
    const std::uint64_t head = cell.head.load(std::memory_order_acquire);
    const std::uint64_t timers = cell.timers.load(std::memory_order_acquire);
    const auto bit = [head](unsigned shift) { return (head >> shift & 1U) != 0; };
    const auto byte = [head](unsigned shift) { return static_cast<std::uint8_t>(head >> shift); };
    return {cell.at.load(std::memory_order_acquire),
            bit(0) ? Direction::Sent : Direction::Received,
            {.diag = static_cast<Diag>(byte(16)),
             .state = static_cast<State>(byte(8)),
             .poll = bit(1),
             .final = bit(2),
             .control_plane_independent = bit(4),
             .demand = bit(3),
             .multiplier = byte(24),
             .desired_min_tx = Interval{static_cast<std::uint32_t>(timers >> 32U)},
             .required_min_rx = Interval{static_cast<std::uint32_t>(timers)},
             .required_min_echo_rx = Interval{static_cast<std::uint32_t>(head >> 32U)}}};
  }

  std::atomic<std::uint64_t> count_;
  std::array<Cell, kKept + 1> cells_;  ///< One more, for the writer to work in.
};

}  // namespace bfdx
