#pragma once

#include "dataplane/protocol/drop_reason.h"
#include "dataplane/protocol/time.h"
#include "dataplane/status/cells.h"

namespace bfdx {

/// A port's number. A port that has been removed leaves it to a later one.
using PortId = std::uint8_t;
using WorkerId = std::uint8_t;
inline constexpr std::size_t kMaxPorts = 32;
inline constexpr std::size_t kMaxWorkers = 64;
inline constexpr PortId kNoPort = 0xff;

/// One worker's traffic on one port.
struct QueueRecord {
  Counter received;
  Counter sent;
  std::array<Counter, kDropReasonCount> drops;

  void drop(DropReason reason, std::uint64_t count = 1) {
    drops[static_cast<std::size_t>(reason)].add(count);
  }
  void clear() {
    received.set(0);
    sent.set(0);
    for (Counter& count : drops) count.set(0);
  }
  std::uint64_t dropped(DropReason reason) const { return drops[static_cast<std::size_t>(reason)].get(); }
};

/// What a worker publishes about itself.
struct alignas(kCacheLine) WorkerRecord {
  Gauge<Instant> started;
  Counter passes;
  Gauge<Duration> busy_time;  ///< Spent in passes that moved a frame.
  Gauge<Duration> sleep_time;
  Counter sessions;
  Counter stalls;
  Gauge<Duration> stall_time;
  Gauge<Duration> longest_stall;
  Counter grace_uses;      ///< Silences that outlasted the detection time and were excused by a stall.
  Counter drain_rescues;   ///< Timeouts averted by a packet that was waiting in a queue.
  Counter late_timers;     ///< Passes that found a timer more than 100 µs overdue.
  Counter events_delayed;  ///< Reports that met a full event ring and were made later.
  Counter handed_off;      ///< Frames passed to the worker that owns their session.
  Counter parsed_fully;    ///< Frames that no fast path took.
  Counter changes;         ///< To a session: its settings, its path, its state or its peer's.
  // Of the frames sent, those that cost more than a copy.
  Counter signed_frames;  ///< With an authentication section that is reused.
  Counter hashed_frames;
  Counter echo_frames;
  Counter padding_bytes;
  Counter reflected;  ///< Seamless BFD packets answered.
  std::array<QueueRecord, kMaxPorts> queues;
  // The control thread writes these.
  alignas(kCacheLine) Counter load_percent;
  Counter slowed_sessions;
};

}  // namespace bfdx
