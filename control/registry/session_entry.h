#pragma once

#include <algorithm>

#include "control/host/resolution.h"
#include "control/model/session_request.h"
#include "dataplane/engine/discriminators.h"
#include "dataplane/status/session_row.h"

namespace bfdx {

struct Owner {
  OwnerKind kind = OwnerKind::Config;
  std::uint32_t instance = 0;  ///< Tells owners of one kind apart, such as clients of the control socket.

  auto operator<=>(const Owner&) const = default;
};

struct Claim {
  Owner owner;
  std::shared_ptr<const SessionOptions> options;
  SessionKey key;  ///< As this owner gave it.
  bool amends_config = false;
  OwnerSet shown_as = 0;

  bool ends_with(Owner leaving) const {
    return owner == leaving || (amends_config && leaving.kind == OwnerKind::Config);
  }
};

/// A time that a session was Up.
struct Spell {
  Instant since{};  ///< The epoch: unknown.
  // The session's counters, at its start and then its own.
  std::uint64_t sent = 0;
  std::uint64_t received = 0;
  std::uint8_t peer_multiplier = 0;
};

struct PastDown {
  DownRecord record;
  std::uint64_t queue_drops = 0;  ///< Frames that the port's queues lost during the silence.
  Spell spell;                    ///< That it ended.

  Blame blame() const { return record.blame_given(queue_drops); }
};

/// Where a session is in a restart of the daemon.
enum class Pace : std::uint8_t {
  Normal,
  Stretched,  ///< No echoes, and timers that outlast the restart.
  Returning,  ///< Its own timers again, but no echoes until the peer's Final has proved the path.
};

/// A session as the control thread knows it.
struct SessionEntry {
  SessionKey key;                                 ///< As place() gives it.
  std::unique_ptr<const SessionRow> row;          ///< Replaced on any change: do not keep the pointer.
  std::vector<Claim> claims;                      ///< In order of precedence.
  std::shared_ptr<const SessionOptions> options;  ///< The claims, merged.
  std::vector<PastDown> downs;                    ///< The last few, oldest first.
  Spell spell;
  Resolution resolution;
  Slot slot = kNoSlot;
  WorkerId worker = 0;
  Pace pace = Pace::Normal;
  bool duplicate = false;  ///< Another session has the key that this one should have.

  // As observers were last told. row->live may already be further on.
  State state = State::Down;
  Diag diag = Diag::None;
  bool remote_admin_down = false;

  SessionIndex index() const { return row->index; }
  /// The claims that would be left if `owner` gave up its own.
  std::size_t claims_without(Owner owner) const {
    return std::ranges::count_if(claims, [&](const Claim& claim) { return !claim.ends_with(owner); });
  }
  /// Null if `owner` has no claim on it.
  const Claim* claim_of(Owner owner) const {
    for (const Claim& claim : claims) {
      if (claim.owner == owner) return &claim;
    }
    return nullptr;
  }
};

struct StateChange {
  State previous = State::Down;
  State state = State::Down;
  Diag diag = Diag::None;
  /// AdminDown at either end: the change says nothing about the path (RFC 5882 3.2).
  bool administrative = false;
  Instant at{};  ///< The worker's verdict, on std::chrono::steady_clock.

  bool is_failure() const { return previous == State::Up && !administrative; }
};

/// Hears of changes, in order, on the control thread. It must not block, nor change the registry from inside
/// a call: post that to the event loop.
class SessionObserver {
 public:
  virtual ~SessionObserver() = default;

  /// A session was added, or its owners or options changed.
  virtual void session_configured(const SessionEntry& /*session*/) {}
  virtual void state_changed(const SessionEntry& /*session*/, const StateChange& /*change*/) {}
  /// With no change of our state, the peer entered or left AdminDown, or changed its timers or flags.
  virtual void peer_changed(const SessionEntry& /*session*/) {}
  /// Its last owner has gone. This is no failure, and nothing more is heard of it.
  virtual void session_removed(const SessionEntry& /*session*/) {}
  /// The end of a run of the calls above: write out what has been gathered.
  virtual void batch_done() {}
};

}  // namespace bfdx
