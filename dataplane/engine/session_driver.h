#pragma once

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
  void remove(const command::Remove& command, Instant now);

  /// For a packet that is valid and authentic.
  void accept(Slot slot, const ControlPacket& packet, Instant now);
  /// Sends what is due. Returns true, leaving the timer unarmed, if the peer looks silent: drain, then
  /// judge().
  bool on_timer(Slot slot, Instant now);
  /// Every frame that arrived before `drained_at` has been seen.
  void judge(Slot slot, Instant drained_at, Instant now);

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

  Silence nearest_silence(Slot slot) const;
  Duration grace_for(const Silence& silence) const;
  Instant next_deadline(Slot slot) const;

  /// After any change to the state machine. `silent_since` goes into the record of a Down.
  void refresh(Slot slot, Instant now, Instant silent_since, Transmitter::Rebuild rebuild);
  void refresh(Slot slot, Instant now);
  /// Returns whether the state changed.
  bool publish(Slot slot, Instant now, Instant silent_since);
  void retime_control(Slot slot, Instant now);
  void retime_echo(Slot slot, Instant now, Transmitter::Rebuild rebuild);
  void send_control(Slot slot, Instant now);
  void send_echo(Slot slot, Instant now);
  void release(Slot slot, Instant now);

  const Fabric& fabric_;
  const SessionStore& store_;
  const WorkerId id_;
  TimingWheel& wheel_;
  WorkerRecord& record_;
  const StallLog& stalls_;
  Transmitter transmitter_;
  Reporter reporter_;
  Jitter jitter_;
  Instant next_start_{};
};

}  // namespace bfdx
