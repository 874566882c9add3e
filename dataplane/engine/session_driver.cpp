#include "dataplane/engine/session_driver.h"

#include <memory>

namespace bfdx {
namespace {

using Rebuild = Transmitter::Rebuild;

/// Sessions that can start at the same moment do so this far apart, which spares the peer's queues.
constexpr Duration kStartSpacing = 10us;

}  // namespace

SessionDriver::SessionDriver(Fabric& fabric, WorkerId id, FrameSink& sink, const StallLog& stalls)
    : fabric_{fabric},
      store_{fabric.store},
      id_{id},
      wheel_{fabric.mailboxes[id]->wheel},
      record_{fabric.mailboxes[id]->record},
      stalls_{stalls},
      transmitter_{fabric, sink},
      reporter_{fabric.store, *fabric.mailboxes[id], id},
      jitter_{fabric.secret_for(Fabric::Purpose::Workers, id)} {}

void SessionDriver::adopt(Slot slot) {
  store_.hot(slot).owner.store(id_, std::memory_order_release);
  store_.cold(slot).via = kNoWorker;
  record_.sessions.add(1);
}

void SessionDriver::configure(const command::Configure& command, Instant now) {
  const Slot slot = command.slot;
  HotSession& hot = store_.hot(slot);
  ColdSession& cold = store_.cold(slot);
  const std::uint32_t discriminator = hot.discriminator.load(std::memory_order_relaxed);
  if (hot.owner.load(std::memory_order_relaxed) == id_) {
    cold.protocol.configure(command.settings);
  } else if (cold.restored) {
    cold.protocol = Session{cold.protocol.image(), now};
    cold.protocol.configure(command.settings);
    // The time without a daemon is not the peer's silence.
    if (cold.protocol.remote().discriminator != 0) hot.received.last_at.set(now);
    adopt(slot);
    reporter_.report(slot, now);  // Anything that the last daemon's control thread had yet to hear.
  } else {
    cold.protocol = Session{discriminator, command.settings};
    adopt(slot);
  }

  if (command.keys != nullptr) {
    if (!cold.authenticated) {
      const auto sequence =
          scramble(fabric_.secret_for(Fabric::Purpose::Workers, discriminator) + hot.sent.get());
      std::construct_at(&store_.auth(slot), Authenticator{static_cast<std::uint32_t>(sequence)});
    }
    store_.auth(slot).authenticator.use(command.keys);
  }
  cold.authenticated = command.keys != nullptr;
  cold.path = command.path;
  if (command.settings.echo_tx != 0us) store_.echo(slot).source = command.echo_source;
  cold.type = command.path.type;
  hot.min_ttl = command.settings.min_ttl;
  if (cold.path.state == PathStatus::Broken) cold.protocol.path_failed();
  refresh(slot, now, hot.received.last_at.get(), Rebuild::Always);
  cold.restored = false;
}

void SessionDriver::remove(const command::Remove& command, Instant now) {
  ColdSession& cold = store_.cold(command.slot);
  SessionSettings settings = cold.protocol.settings();
  settings.shutdown = true;
  cold.protocol.configure(settings);
  cold.ending = true;
  if (command.farewell == command::Farewell::CutShort) cold.protocol.end_farewell();
  refresh(command.slot, now);
}

void SessionDriver::accept(Slot slot, const ControlPacket& packet, Instant now) {
  HotSession& hot = store_.hot(slot);
  ColdSession& cold = store_.cold(slot);
  const Instant silent_since = hot.received.last_at.get();
  const bool was_watched = cold.protocol.state() == State::Up && hot.detection != kForever;
  if (!was_watched) hot.received.last_at.set(now);
  hot.note_arrival(now);

  const bool answer = cold.protocol.receive(packet, now);
  if (cold.authenticated) store_.auth(slot).sequence_lifetime = 2 * cold.protocol.detection_time();
  // Only an ending session can be released by refresh(), and that one is AdminDown.
  const bool up = cold.protocol.state() == State::Up;
  const bool can_answer = answer && cold.path.state == PathStatus::Ready;
  refresh(slot, now, silent_since, Rebuild::IfPacketChanged);
  if (can_answer) transmitter_.send_final(slot);

  if (!up || packet.poll || packet.final) return;
  encode(packet, hot.expected);
  cold.repeatable = true;
  if (!cold.authenticated && packet.length == kControlSize) {
    hot.shortcut_port = traits_of(cold.path.type).udp_port;
  }
}

void SessionDriver::refresh(Slot slot, Instant now) {
  refresh(slot, now, store_.hot(slot).received.last_at.get(), Rebuild::IfPacketChanged);
}

void SessionDriver::refresh(Slot slot, Instant now, Instant silent_since, Rebuild rebuild) {
  HotSession& hot = store_.hot(slot);
  ColdSession& cold = store_.cold(slot);
  Session& protocol = cold.protocol;
  hot.shortcut_port = 0;
  cold.repeatable = false;

  const bool ready = cold.path.state == PathStatus::Ready;
  if (ready) transmitter_.build_control(slot, rebuild);
  const bool state_changed = publish(slot, now, silent_since);
  if (state_changed && ready && protocol.may_send()) {
    // RFC 5880 6.8.7: a change of state does not wait for the timer.
    send_control(slot, now);
    protocol.packet_sent(now);
    hot.next_tx = kNever;
  }
  if (cold.ending && !(ready && protocol.saying_farewell() && protocol.sends_periodically())) {
    release(slot, now);
    return;
  }

  // A Poll that has no way out is a lost one. Nothing else would end a session in Demand mode.
  if (!ready && protocol.demand_active()) protocol.packet_sent(now);

  const bool watched = protocol.remote().discriminator != 0 && !protocol.demand_active();
  const Duration detection = watched ? protocol.detection_time() : kForever;
  if (detection != hot.detection && protocol.state() == State::Up) hot.received.longest_gap.set({});
  hot.detection = detection;
  retime_control(slot, now);
  retime_echo(slot, now, rebuild);
  cold.loops_echoes = ready && protocol.loops_echoes();
  cold.wake_at = protocol.next_wake();
  cold.eventful = protocol.negotiation().polling() || protocol.saying_farewell();
  const bool busy = cold.echoing || cold.eventful || cold.wake_at != kNever || protocol.demand_active() ||
                    cold.shims_left_out != 0;
  hot.routine = busy ? Routine::More : cold.authenticated ? Routine::CopyAndSign : Routine::Copy;
  arm(slot);
}

bool SessionDriver::publish(Slot slot, Instant now, Instant silent_since) {
  ColdSession& cold = store_.cold(slot);
  const Session& protocol = cold.protocol;
  SessionStatus status = cold.record.status.get();
  const bool state_changed = status.state != protocol.state();
  if (state_changed && protocol.state() == State::Up) {
    ++status.up_count;
    status.last_up = now;
  } else if (state_changed && status.state == State::Up) {
    if (cold.report.downs != status.down_count && !status.last_down.administrative) {
      cold.report.overwritten_failure = status.last_down.diag;
    }
    ++status.down_count;
    const bool timed_out = protocol.diag() == Diag::DetectionExpired || protocol.diag() == Diag::EchoFailed;
    status.last_down = {
        .at = now,
        .silence = now - silent_since,
        .worst_stall = stalls_.worst_since(silent_since),
        .grace_used = timed_out ? grace_for({.start = silent_since}) : Duration{},
        .diag = protocol.diag(),
        .remote_diag = protocol.remote().diag,
        .administrative = protocol.state() == State::AdminDown || protocol.remote().state == State::AdminDown,
    };
  }
  const bool peer_changed = protocol.state() == State::Up ? status.remote != protocol.remote()
                                                          : (status.remote.state == State::AdminDown) !=
                                                                (protocol.remote().state == State::AdminDown);

  status.remote = protocol.remote();
  status.state = protocol.state();
  status.diag = protocol.diag();
  status.polling = protocol.negotiation().polling();
  status.agreed = protocol.agreed();
  status.demand_active = protocol.demand_active();
  status.tx_interval = protocol.tx_interval();
  status.echo_interval = protocol.echo_interval();
  status.advertised_tx = protocol.negotiation().advertised().tx;
  status.advertised_rx = protocol.negotiation().advertised().rx;
  status.detection_time = protocol.detection_time();
  cold.record.status.set(status);

  if (peer_changed) cold.report.peer_changed = true;
  if (state_changed || peer_changed) reporter_.report(slot, now);
  return state_changed;
}

void SessionDriver::retime_control(Slot slot, Instant now) {
  HotSession& hot = store_.hot(slot);
  const ColdSession& cold = store_.cold(slot);
  if (cold.path.state != PathStatus::Ready || !cold.protocol.sends_periodically()) {
    hot.next_tx = kNever;
    return;
  }
  const Interval interval = cold.protocol.tx_interval();
  const std::uint8_t spread =
      Jitter::spread(interval, cold.protocol.negotiation().advertised().multiplier, TimingWheel::kTick);
  if (hot.next_tx != kNever && interval == hot.interval && spread == hot.spread) return;
  hot.interval = interval;
  hot.spread = spread;
  // RFC 5880 6.8.3: a new interval counts from the last packet, even if that makes one overdue.
  hot.next_tx = hot.sent.get() == 0 ? now : std::max(now, hot.last_tx + jitter_.gap(interval, spread));
  if (hot.next_tx == now && (cold.protocol.state() == State::Down || cold.restored)) {
    hot.next_tx = next_start_ = std::max(now, next_start_ + kStartSpacing);
  }
}

void SessionDriver::retime_echo(Slot slot, Instant now, Rebuild rebuild) {
  ColdSession& cold = store_.cold(slot);
  const Interval interval = cold.protocol.echo_interval();
  const bool was_echoing = std::exchange(cold.echoing, interval != 0us);
  if (!cold.echoing) return;

  EchoState& echo = store_.echo(slot);
  const std::uint8_t multiplier = cold.protocol.settings().multiplier;
  const Duration detection = Duration{interval} * multiplier;
  const bool new_rate = !was_echoing || interval != echo.interval || detection != echo.detection;
  if (new_rate) {
    echo.run += was_echoing ? 0 : 1;
    echo.interval = interval;
    echo.spread = Jitter::spread(interval, multiplier, TimingWheel::kTick);
    echo.detection = detection;
    echo.last_rx = now;
  }
  // With no path the echoes stop but their detection time runs on, as nothing else watches the peer closely.
  if (cold.path.state != PathStatus::Ready) {
    echo.next_tx = kNever;
    return;
  }
  if (!was_echoing || rebuild == Rebuild::Always) transmitter_.build_echo(slot);
  // The detection time starts with the first echo at this rate. RFC 5880 6.8.9 allows one out of turn.
  if (new_rate || echo.next_tx == kNever) send_echo(slot, now);
}

void SessionDriver::send_echo(Slot slot, Instant now) {
  transmitter_.send_echo(slot);
  EchoState& echo = store_.echo(slot);
  echo.next_tx = jitter_.after(now, echo.interval, echo.spread);
}

void SessionDriver::send_control(Slot slot, Instant now) {
  transmitter_.send_control(slot);
  store_.hot(slot).last_tx = now;
}

void SessionDriver::release(Slot slot, Instant now) {
  store_.hot(slot).owner.store(kNoWorker, std::memory_order_release);
  record_.sessions.set(record_.sessions.get() - 1);
  store_.cold(slot).report.released = true;
  reporter_.report(slot, now);
}

}  // namespace bfdx
