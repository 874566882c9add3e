#pragma once

#include <memory>

#include "dataplane/engine/address_index.h"
#include "dataplane/engine/awaited_peers.h"
#include "dataplane/engine/messages.h"
#include "dataplane/engine/poll_mode.h"

namespace bfdx {

inline constexpr std::size_t kHandOffBytes = 512 << 10;

struct EngineOptions {
  std::size_t workers = 1;
  std::size_t capacity = 1024;  ///< Slots, including those of sessions that are ending.
  std::size_t event_ring = 16384;
  Duration stall_grace = 250ms;
  PollMode poll = PollMode::Busy;
  std::uint64_t secret = 0;  ///< Seeds discriminators, hashes, sequence numbers and jitter.
};

/// What one worker shares with other threads.
struct Mailbox {
  explicit Mailbox(const EngineOptions& options);

  SpscRing<Command> commands;
  SpscRing<Event> events;
  SpscRing<Caller> callers;         ///< Apart, so that strangers cannot hold up an event.
  SpscRing<StrayPacket> strangers;  ///< No doorbell: it is read a few times a second, and may overflow.
  std::vector<std::unique_ptr<FrameRing>> from_worker;  ///< Null for itself.
  TimingWheel wheel;                                    ///< Its own, but the control thread faults it in.
  WorkerRecord record;
  // The control thread writes these.
  Gauge<Duration> stall_grace;
  Gauge<Duration> spacing;  ///< Between packets that can wait, so that they fit in the worker's spare time.
  /// It has taken every frame that reached its queues before this.
  alignas(kCacheLine) std::atomic<Instant> drained_at{};
  alignas(kCacheLine) std::atomic<bool> asleep{false};

  /// Call after putting something in one of its rings. A read-modify-write, so that either the caller sees
  /// the worker asleep, or the worker sees the ring.
  bool needs_waking() { return asleep.exchange(false, std::memory_order_acq_rel); }
};

/// The memory that joins the workers and the control thread.
struct Fabric {
  explicit Fabric(const EngineOptions& options);

  /// Each use of the secret gets a value of its own. A restart into a later release relies on the
  /// discriminators and source ports that follow from it.
  enum class Purpose : std::uint8_t { Discriminators, Index, EchoMark, SourcePorts, Workers, Awaited };
  static std::uint64_t secret_for(std::uint64_t secret, Purpose purpose, std::uint64_t number = 0) {
    return scramble(scramble(secret + static_cast<std::uint64_t>(purpose)) + number);
  }
  std::uint64_t secret_for(Purpose purpose, std::uint64_t number = 0) const {
    return secret_for(options.secret, purpose, number);
  }

  /// RFC 5881 4: unique up to 16,384 sessions, and evenly shared beyond.
  std::uint16_t source_port(Slot slot) const {
    return static_cast<std::uint16_t>(kFirstSourcePort + (secret_for(Purpose::SourcePorts) + slot) % 16384);
  }

  /// The live session with this discriminator, or kNoSlot.
  Slot slot_with(std::uint32_t discriminator) const {
    const Slot slot = discriminators.slot_of(discriminator);
    if (slot >= store.end() || store.hot(slot).owner.load(std::memory_order_acquire) == kNoWorker)
      return kNoSlot;
    return store.hot(slot).discriminator.load(std::memory_order_relaxed) == discriminator ? slot : kNoSlot;
  }

  /// The session that an echo names as its sender, as an echo-only packet does, or kNoSlot.
  Slot sender_of(Bytes echo) const {
    if (echo.size() < kControlSize || echo[0] >> 5U != 1) return kNoSlot;
    return slot_with(load_be<std::uint32_t>(echo, 4));
  }

  const EngineOptions options;
  const Discriminators discriminators;
  SessionStore store;
  AddressIndex index;
  AwaitedPeers awaited;
  std::vector<std::unique_ptr<Mailbox>> mailboxes;
};

}  // namespace bfdx
