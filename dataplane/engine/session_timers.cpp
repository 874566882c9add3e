// The half of SessionDriver that the wheel calls.
#include "dataplane/engine/session_driver.h"

namespace bfdx {

[[gnu::always_inline]] inline SessionDriver::Silence SessionDriver::nearest_silence(Slot slot) const {
  const HotSession& hot = store_.hot(slot);
  const ColdSession& cold = store_.cold(slot);
  Silence silence{hot.received.last_at.get(), hot.detection};
  if (cold.eventful && cold.protocol.demand_active()) {  // RFC 5880 6.8.4
    silence = {cold.protocol.negotiation().first_poll_sent(), cold.protocol.detection_time()};
  }
  const EchoState& echo = store_.echo(slot);
  if (cold.echoing && echo.last_rx + echo.detection < silence.deadline())
    return {echo.last_rx, echo.detection, true};
  return {silence.start, silence.limit};
}

bool SessionDriver::on_timer(Slot slot, Instant now) {
  HotSession& hot = store_.hot(slot);
  ColdSession& cold = store_.cold(slot);
  if (cold.wake_at <= now) [[unlikely]] {
    cold.protocol.wake(now);
    refresh(slot, now);
  }
  if (hot.next_tx <= now) {
    send_control(slot, now);
    hot.next_tx = jitter_.after(now, hot.interval, hot.spread);
    if (cold.eventful) [[unlikely]] {
      cold.protocol.packet_sent(now);
      refresh(slot, now);
      if (hot.owner.load(std::memory_order_relaxed) != id_) return false;
    }
  }
  if (cold.echoing && store_.echo(slot).next_tx <= now) send_echo(slot, now);
  // By the wheel's time: while it lags, the packets that would break this silence may be ours, not yet sent.
  if (nearest_silence(slot).deadline() <= wheel_.time()) return true;
  arm(slot);
  return false;
}

void SessionDriver::judge(Slot slot, Instant drained_at, Instant now) {
  ColdSession& cold = store_.cold(slot);
  const Silence silence = nearest_silence(slot);
  const Instant judged_at = std::min(drained_at, wheel_.time());
  if (silence.deadline() > wheel_.time()) {
    record_.drain_rescues.add(1);
    arm(slot);
  } else if (silence.deadline() + grace_for(silence) > judged_at) {
    if (std::exchange(cold.excused_silence, silence.start) != silence.start) record_.grace_uses.add(1);
    arm(slot);
  } else {
    if (silence.of_echoes) {
      cold.protocol.echo_failed(now);
    } else {
      cold.protocol.detection_expired();
    }
    refresh(slot, now, silence.start, Transmitter::Rebuild::IfPacketChanged);
  }
}

Duration SessionDriver::grace_for(const Silence& silence) const {
  return std::min(stalls_.total_since(silence.start), fabric_.options.stall_grace);
}

Instant SessionDriver::next_deadline(Slot slot) const {
  const ColdSession& cold = store_.cold(slot);
  Instant next = std::min(store_.hot(slot).next_tx, cold.wake_at);
  if (cold.echoing) next = std::min(next, store_.echo(slot).next_tx);
  const Silence silence = nearest_silence(slot);
  if (silence.deadline() >= next) return next;
  // The deadline fires once as it stands, so that a use of grace is seen and counted.
  const bool excused = cold.excused_silence == silence.start;
  return std::min(next, silence.deadline() + (excused ? grace_for(silence) : Duration{}));
}

void SessionDriver::arm_at(Slot slot, Instant deadline) {
  if (deadline >= kNever) return;
  HotSession& hot = store_.hot(slot);
  const TimingWheel::Position position = wheel_.position_for(deadline);
  if (!wheel_.fires_before(position, hot.armed)) return;
  hot.armed = position;
  wheel_.add(slot, position);
}

void SessionDriver::rebuild_wheel() {
  wheel_.reset(wheel_.time());
  for (Slot slot = 0; slot < store_.end(); ++slot) {
    if (store_.hot(slot).owner.load(std::memory_order_acquire) != id_) continue;
    store_.hot(slot).armed = TimingWheel::kUnarmed;
    arm(slot);
  }
}

}  // namespace bfdx
