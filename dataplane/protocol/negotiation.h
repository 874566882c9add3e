#pragma once

#include <algorithm>

#include "dataplane/protocol/time.h"

namespace bfdx {

/// The fields of our packets whose change the peer must acknowledge.
struct Terms {
  Interval tx{};
  Interval rx{};
  Interval echo_rx{};
  std::uint8_t multiplier = 0;
  bool demand = false;
  bool control_plane_independent = false;

  bool operator==(const Terms&) const = default;
};

/// Poll Sequences (RFC 5880 6.5, 6.8.3). One runs at a time and its terms stand still, so a Final is never
/// ambiguous. Until that Final, the safer of the old and the new value is in force.
class Negotiation {
 public:
  const Terms& advertised() const { return advertised_; }
  const Terms& in_force() const { return in_force_; }
  bool idle() const { return phase_ == Phase::Idle; }
  bool polling() const { return phase_ == Phase::Polling; }
  /// When the first packet of the running Poll Sequence left, or kNever.
  Instant first_poll_sent() const { return polling() ? since_ : kNever; }
  /// When the last Final came, if late ones may still follow it, or kNever.
  Instant settling_since() const { return phase_ == Phase::Settling ? since_ : kNever; }
  /// While settling: from the first Poll to the Final, which is no less than a round trip.
  Duration sequence_time() const { return sequence_time_; }

  /// Puts `terms` in force at once, and abandons any running sequence.
  void impose(const Terms& terms, bool poll) {
    advertised_ = in_force_ = terms;
    phase_ = poll ? Phase::Polling : Phase::Idle;
    since_ = kNever;
  }

  /// Goes on from where an earlier process left off. No Final from that time can still come.
  void resume(const Terms& advertised, const Terms& in_force, bool poll) {
    impose(advertised, poll);
    in_force_ = in_force;
  }

  /// Starts a sequence. Only while idle.
  void propose(const Terms& terms) {
    const Terms old = in_force_;
    impose(terms, true);
    in_force_.tx = std::min(old.tx, terms.tx);
    in_force_.rx = std::max(old.rx, terms.rx);
    if (terms.echo_rx == 0us) in_force_.echo_rx = old.echo_rx;
    in_force_.demand = old.demand || terms.demand;
  }

  void packet_sent(Instant now) {
    if (polling() && since_ == kNever) since_ = now;
  }

  /// Counts a running sequence as if its first Poll had left at `now`.
  void restart_clock(Instant now) {
    if (first_poll_sent() != kNever) since_ = now;
  }

  void packet_received(bool final, Instant now) {
    if (!final) {
      settle();  // 6.8.3, choice 3
    } else if (first_poll_sent() != kNever) {
      in_force_ = advertised_;
      phase_ = Phase::Settling;
      sequence_time_ = std::chrono::ceil<Interval>(std::min<Duration>(now - since_, 1h));
      since_ = now;
    }
  }

  /// No more Finals of the last sequence can come.
  void settle() {
    if (phase_ == Phase::Settling) phase_ = Phase::Idle;
  }

 private:
  enum class Phase : std::uint8_t { Idle, Polling, Settling };

  Instant since_ = kNever;
  Terms advertised_;
  Terms in_force_;
  Interval sequence_time_{};
  Phase phase_ = Phase::Idle;
};

}  // namespace bfdx
