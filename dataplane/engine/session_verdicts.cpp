// The part of SessionDriver that decides whether a silence is a failure, and whose.
#include "dataplane/engine/session_driver.h"

namespace bfdx {
namespace {

/// For the peer's Down to reach us, and to wait in a queue.
constexpr Duration kSlowestNews = 100ms;

/// How late our packets can be before the peer may time out. With a multiplier of one it is the jitter.
Duration slack_of(Interval interval, int multiplier) {
  return std::max(Duration{interval} * (multiplier - 1), Duration{interval} / 10);
}

}  // namespace

void SessionDriver::judge(Slot slot, Instant drained_at, Instant now) {
  ColdSession& cold = store_.cold(slot);
  const Silence silence = nearest_silence(slot);
  if (silence.deadline() > wheel_.time()) {
    record_.drain_rescues.add(1);
    return arm(slot);
  }
  const Duration earned = grace_earned(slot, silence);
  if (silence.deadline() + limited(earned) > std::min(drained_at, wheel_.time())) {
    if (std::exchange(cold.excused_silence, silence.start) != silence.start) record_.grace_uses.add(1);
    return arm(slot);
  }
  if (silence.of_echoes) {
    cold.protocol.echo_failed(now);
  } else {
    cold.protocol.detection_expired();
  }
  refresh(slot, now, {.silent_since = silence.start, .grace_earned = earned});
}

Duration SessionDriver::grace_earned(Slot slot, const Silence& silence) const {
  const Duration stalled = stalls_.total_since(silence.start);
  const Session& protocol = store_.cold(slot).protocol;
  if (stalled == 0s || (!silence.of_echoes && protocol.is_only_answered())) return stalled;

  // What came during a stall is in the queue, unless that overflowed. What had yet to be delivered, or was
  // held up along with us, needs one interval of our time.
  const int multiplier = silence.of_echoes ? protocol.settings().multiplier : protocol.remote().multiplier;
  const Instant last_interval = silence.deadline() - silence.limit / std::max(multiplier, 1);
  const Duration unasked = silence.of_echoes ? store_.echo(slot).withheld : Interval{};
  return std::min(stalled, stalls_.time_after(last_interval) + stalls_.lossy_since(silence.start) + unasked);
}

DownRecord SessionDriver::describe_down(Slot slot, const SessionStatus& before, const Occasion& occasion,
                                        Instant now) const {
  const HotSession& hot = store_.hot(slot);
  const Session& protocol = store_.cold(slot).protocol;
  DownRecord down{
      .at = now,
      .silence = now - occasion.silent_since,
      .worst_stall = stalls_.worst_since(occasion.silent_since),
      .grace_used = limited(occasion.grace_earned),
      .diag = protocol.diag(),
      .remote_diag = protocol.remote().diag,
      .administrative = protocol.state() == State::AdminDown || protocol.remote().state == State::AdminDown,
  };
  down.blame = down.blame_by_diagnostics();
  if (!down.timed_out()) return down;

  // The peer's packets may have come all the while that ours did not leave.
  const bool its_echoes = down.diag == Diag::NeighborDown && down.remote_diag == Diag::EchoFailed;
  const Interval interval = its_echoes ? protocol.settings().echo_rx : before.tx_interval;
  const int multiplier = its_echoes ? before.remote.multiplier : protocol.settings().multiplier;
  const Instant since = occasion.silent_since - Duration{interval} * multiplier -
                        (down.diag == Diag::NeighborDown ? kSlowestNews : Duration{});
  const Duration stall = stalls_.worst_since(since);
  const Duration held_up = std::max({stall, lags_.worst_since(since), now - hot.next_tx});
  const bool starved_peer = interval != 0us && held_up >= slack_of(interval, multiplier);
  const bool judged_blind = occasion.grace_earned - down.grace_used >= slack_of(before.advertised_rx, 2);
  if (starved_peer) down.worst_stall = stall;
  if (starved_peer || judged_blind) down.blame = Blame::Local;
  return down;
}

}  // namespace bfdx
