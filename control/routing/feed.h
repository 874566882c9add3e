#pragma once

#include <unordered_map>

#include "control/registry/registry.h"
#include "control/routing/io/deadlines.h"

namespace bfdx {

/// What a session's history says about its path. Only Failed is a reason to act.
enum class Health : std::uint8_t {
  Unknown,  ///< Not Up since it was made or last disabled (RFC 5882 3.3).
  Up,
  Failed,    ///< It was Up, failed, and has not recovered.
  Disabled,  ///< AdminDown at either end (RFC 5882 3.2).
};

std::string_view name_of(Health path);

/// A session as consumers see it.
struct Verdict {
  State state = State::Down;
  Diag diag = Diag::None;
  Health path = Health::Unknown;
  bool damped = false;  ///< It is Up, but that is being held back.

  bool operator==(const Verdict&) const = default;
};

struct VerdictChange {
  Verdict verdict;
  Health was = Health::Unknown;
  Instant at{};

  bool is_failure() const { return was == Health::Up && verdict.path == Health::Failed; }
};

/// Under the same rules as a SessionObserver.
class FeedListener {
 public:
  virtual ~FeedListener() = default;

  virtual void added(const SessionEntry& /*session*/) {}
  /// Its owners or options changed.
  virtual void configured(const SessionEntry& /*session*/) {}
  virtual void changed(const SessionEntry& session, const VerdictChange& change) = 0;
  /// The peer changed its timers or flags.
  virtual void peer_changed(const SessionEntry& /*session*/) {}
  virtual void removed(const SessionEntry& session) = 0;
  virtual void flush() {}
};

/// The adaptation layer of RFC 5882 3: turns state changes into verdicts, and damps flaps.
class Feed final : private SessionObserver {
 public:
  /// What a session's state alone does not show.
  struct History {
    SessionIndex index = 0;
    Health path = Health::Unknown;
    Diag diag = Diag::None;
    Duration hold{};
    Instant up_since{};
  };

  Feed(Loop& loop, Registry& registry);

  std::vector<History> save() const;
  void resume(std::span<const History> histories);

  void configure(const DampingOptions& damping) { damping_ = damping; }
  /// Listeners hear, and flush, in this order.
  void set_listeners(std::vector<FeedListener*> listeners) { listeners_ = std::move(listeners); }
  Verdict verdict(SessionIndex index) const;

 private:
  struct Track {
    Verdict verdict;
    Duration hold{};  ///< What the last failure earned.
    Instant up_since{};
  };

  void session_configured(const SessionEntry& session) override;
  void state_changed(const SessionEntry& session, const StateChange& change) override;
  void peer_changed(const SessionEntry& session) override;
  void session_removed(const SessionEntry& session) override;
  void batch_done() override;

  void release_hold(SessionIndex index);
  void announce(const SessionEntry& session, Track& track, const Verdict& verdict, Instant at);

  Loop& loop_;
  Registry& registry_;
  DampingOptions damping_;
  std::vector<FeedListener*> listeners_;
  std::unordered_map<SessionIndex, Track> tracks_;
  Deadlines<SessionIndex> holds_;
  Observation observation_;
};

}  // namespace bfdx
