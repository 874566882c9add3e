// The half of SessionDriver that the wheel calls.
#include "dataplane/engine/session_driver.h"

namespace bfdx {

bool SessionDriver::on_timer(Slot slot, Instant now) {
  HotSession& hot = store_.hot(slot);
  ColdSession& cold = store_.cold(slot);
  if (cold.wake_at <= now) [[unlikely]] {
    cold.protocol.wake(now);
    refresh(slot, now);
  }
  if (hot.next_tx <= now && cold.unannounced) [[unlikely]] {
    refresh(slot, now, {.silent_since = now, .urgent = true});
    if (hot.owner.load(std::memory_order_relaxed) != id_) return false;
  } else if (hot.next_tx <= now) {
    send_control(slot, now);
    hot.next_tx = jitter_.after(now, hot.interval, hot.spread);
    if (cold.eventful) [[unlikely]] {
      cold.protocol.packet_sent(now);
      refresh(slot, now);
      if (hot.owner.load(std::memory_order_relaxed) != id_) return false;
    }
  }
  if (EchoState& echo = store_.echo(slot); cold.echoing && echo.next_tx <= now) {
    echo.note_delay(now);
    send_echo(slot, now);
  }
  // By the wheel's time: while it lags, the packets that would break this silence may be ours, not yet sent.
  if (nearest_silence(slot).deadline() <= wheel_.time()) return true;
  arm(slot);
  return false;
}

Instant SessionDriver::next_deadline(Slot slot) const {
  const ColdSession& cold = store_.cold(slot);
  Instant next = std::min(store_.hot(slot).next_tx, cold.wake_at);
  if (cold.echoing) next = std::min(next, store_.echo(slot).next_tx);
  const Silence silence = nearest_silence(slot);
  if (silence.deadline() >= next) return next;
  // The deadline fires once as it stands, so that a use of grace is seen and counted.
  const bool excused = cold.excused_silence == silence.start;
  return std::min(next, silence.deadline() + (excused ? limited(grace_earned(slot, silence)) : Duration{}));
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
