#pragma once

#include "dataplane/engine/session_store.h"

namespace bfdx {

/// What a worker holds of a session and cannot work out again, for the daemon that takes over.
struct SessionImage {
  struct Drops {
    std::uint64_t count = 0;
    Instant last_at{};
    DropReason last_reason = DropReason::None;
  };

  struct Quality {
    std::uint64_t lost = 0;
    std::uint64_t round_trips = 0;
    Duration shortest{};
    Duration longest{};
    Duration total{};
  };

  ProtocolImage protocol;
  bool authenticated = false;
  std::uint32_t auth_sequence = 0;

  Instant last_received{};
  std::uint64_t control_in = 0;
  std::uint64_t control_out = 0;
  std::uint64_t echo_in = 0;
  std::uint64_t echo_out = 0;
  std::uint64_t echo_looped = 0;
  Drops control_drops;
  Drops echo_drops;

  std::uint32_t up_count = 0;
  std::uint32_t down_count = 0;
  Instant last_up{};
  DownRecord last_down;
  std::uint64_t last_down_queue_drops = 0;

  // What the control thread has heard, which is less if the event ring was full.
  State reported_state = State::Down;
  std::uint32_t reported_downs = 0;

  Quality quality;
};

/// Only while the session's worker is paused.
SessionImage image_of(const SessionStore& store, Slot slot);
/// After SessionStore::open(), and before a worker is told of the slot.
void restore(const SessionStore& store, Slot slot, const SessionImage& image);

}  // namespace bfdx
