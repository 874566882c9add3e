#pragma once

#include "dataplane/engine/pacer.h"
#include "dataplane/engine/reporter.h"
#include "dataplane/engine/stall_log.h"
#include "dataplane/engine/transmitter.h"
#include "dataplane/protocol/jitter.h"

namespace bfdx {

/// Runs one worker's sessions whenever a fast path will not do: it feeds their state machines, and keeps
/// their frames, timers and published status in step.
class SessionDriver {
 public:
  SessionDriver(Fabric& fabric, WorkerId id, FrameSink& sink, const StallLog& stalls);

  /// Takes over a session that is new, or that another worker has given up.
  void adopt(Slot slot);
  void configure(const command::Configure& command, Instant now);
  void retime(const command::Retime& command, Instant now);
  void remove(const command::Remove& command, Instant now);

  /// For a packet that is valid and authentic.
  void accept(Slot slot, const ControlPacket& packet, Instant now);
  /// Sends what is due. Returns true, leaving the timer unarmed, if the peer looks silent: drain, then
  /// judge().
  bool on_timer(Slot slot, Instant now);
  /// Every frame that arrived before `drained_at` has been seen.
  void judge(Slot slot, Instant drained_at, Instant now);
  /// The worker's timers run this late.
  void note_lag(Instant now, Duration lag) {
    jitter_.note_lag(now, lag);
    if (lag <= 100us) return;
    record_.late_timers.add(1);
    lags_.record(now, lag);
  }

  /// Sets the session's one timer to its earliest deadline, unless it is set for sooner.
  void arm(Slot slot) { arm_at(slot, next_deadline(slot)); }
  void arm_at(Slot slot, Instant deadline);
  /// Rids the wheel of dead entries.
  void rebuild_wheel();

  Reporter& reporter() { return reporter_; }
  const Reporter& reporter() const { return reporter_; }
  const Transmitter& transmitter() const { return transmitter_; }
  Jitter& jitter() { return jitter_; }

 private:
  /// A silence that ends the session if it lasts for `limit`.
  struct Silence {
    Instant start = kNever;
    Duration limit{};
    bool of_echoes = false;
    Instant deadline() const { return start + limit; }
  };

  /// The circumstances of a change to the state machine.
  struct Occasion {
    Instant silent_since;  ///< This and the next go into the record of a Down.
    Duration grace_earned{};
    Transmitter::Rebuild rebuild = Transmitter::Rebuild::IfPacketChanged;
    bool urgent = false;  ///< A new state does not wait for its turn.
  };

  std::uint16_t shortcut_port_of(Slot slot) const;
  Routine routine_of(Slot slot) const;
  Silence nearest_silence(Slot slot) const;
  /// How much of a silence our own stalls may explain.
  Duration grace_earned(Slot slot, const Silence& silence) const;
  Duration limited(Duration grace) const { return std::min(grace, mailbox_.stall_grace.get()); }
  Instant next_deadline(Slot slot) const;
  /// `before` is the status from when it was Up.
  DownRecord describe_down(Slot slot, const SessionStatus& before, const Occasion& occasion,
                           Instant now) const;

  /// After any change to the state machine.
  void refresh(Slot slot, Instant now, const Occasion& occasion);
  void refresh(Slot slot, Instant now);
  /// Returns the state that it had.
  State publish(Slot slot, Instant now, const Occasion& occasion);
  /// When to tell the peer of a new state.
  Instant turn_to_announce(Slot slot, State previous, Instant now);
  void retime_control(Slot slot, Instant now);
  void retime_echo(Slot slot, Instant now, Transmitter::Rebuild rebuild);
  void send_control(Slot slot, Instant now);
  void send_echo(Slot slot, Instant now);
  void release(Slot slot, Instant now);

  const Fabric& fabric_;
  const SessionStore& store_;
  const WorkerId id_;
  const Mailbox& mailbox_;
  TimingWheel& wheel_;
  WorkerRecord& record_;
  const StallLog& stalls_;
  Transmitter transmitter_;
  Reporter reporter_;
  Jitter jitter_;
  Peaks lags_;
  Pacer<1> starts_;
  Pacer<64> announcements_;
};

[[gnu::always_inline]] inline SessionDriver::Silence SessionDriver::nearest_silence(Slot slot) const {
  const HotSession& hot = store_.hot(slot);
  const ColdSession& cold = store_.cold(slot);
  Silence silence{hot.received.last_at.get(), hot.detection};
  if (cold.eventful && cold.protocol.demand_active()) {  // RFC 5880 6.8.4
    silence = {cold.protocol.negotiation().first_poll_sent(), cold.protocol.detection_time()};
  }
  const EchoState& echo = store_.echo(slot);
  if (cold.echoing && echo.deadline() < silence.deadline()) return {echo.last_rx, echo.detection, true};
  return {silence.start, silence.limit};
}

}  // namespace bfdx
