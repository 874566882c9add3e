#include "dataplane/engine/session_driver.h"

#include <memory>

namespace bfdx {
namespace {

using Rebuild = Transmitter::Rebuild;

/// Sessions that can start at the same moment do so at least this far apart, which spares the peer's queues.
constexpr Duration kStartSpacing = 10us;

constexpr Duration kLongestWaitForVerdicts = 4ms;
/// A tick of the wheel for each turn would cost each verdict two cache misses.
constexpr Duration kTurnGrain = 8 * TimingWheel::kStep;

/// Spreads a crowd that is too large for turns.
Duration some_part_of(Duration time, Slot slot) {
  return time * static_cast<Duration::rep>(scramble(slot) % 4096) / 4096;
}

}  // namespace

SessionDriver::SessionDriver(Fabric& fabric, WorkerId id, FrameSink& sink, const StallLog& stalls)
    : fabric_{fabric},
      store_{fabric.store},
      id_{id},
      mailbox_{*fabric.mailboxes[id]},
      wheel_{fabric.mailboxes[id]->wheel},
      record_{fabric.mailboxes[id]->record},
      stalls_{stalls},
      transmitter_{fabric, sink, record_},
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
  if (command.settings.sends_echoes()) store_.echo(slot).source = command.echo_source;
  cold.type = command.path.type;
  hot.min_ttl = command.settings.min_ttl;
  if (cold.path.state == PathStatus::Broken) cold.protocol.path_failed();
  refresh(slot, now, {.silent_since = hot.received.last_at.get(), .rebuild = Rebuild::Always});
  cold.restored = false;
}

void SessionDriver::retime(const command::Retime& command, Instant now) {
  Session& protocol = store_.cold(command.slot).protocol;
  SessionSettings settings = protocol.settings();
  command.apply_to(settings);
  protocol.configure(settings);
  refresh(command.slot, now);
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

  store_.history(slot).note(Direction::Received, packet, now);
  const bool answer = cold.protocol.receive(packet, now);
  if (cold.authenticated) store_.auth(slot).sequence_lifetime = 2 * cold.protocol.detection_time();
  // Only an ending session can be released by refresh(), and that one is AdminDown.
  const bool up = cold.protocol.state() == State::Up;
  const bool can_answer = answer && cold.path.state == PathStatus::Ready;
  // A Final shows the peer our new timers, so we must keep to them from now on.
  refresh(slot, now, {.silent_since = silent_since, .urgent = can_answer});
  if (can_answer) {
    transmitter_.send_final(slot);
    ControlPacket final = cold.protocol.packet();
    final.poll = false;
    final.final = true;
    store_.history(slot).note(Direction::Sent, final, now);
  }

  if (!up || packet.poll || packet.final) return;
  encode(packet, hot.expected);
  cold.repeatable = true;
  hot.shortcut_port = shortcut_port_of(slot);
}

std::uint16_t SessionDriver::shortcut_port_of(Slot slot) const {
  const Path& path = store_.cold(slot).path;
  const TypeTraits& type = traits_of(path.type);
  if (type.is_classic()) return type.udp_port;
  if (type.on_member) return member_shortcut(path.port);
  // A forwarder's packets must have one TTL exactly, and are timed.
  return type.partner == Partner::Reflector ? fabric_.source_port(slot) : 0;
}

Routine SessionDriver::routine_of(Slot slot) const {
  const ColdSession& cold = store_.cold(slot);
  if (cold.unannounced || cold.eventful || cold.wake_at != kNever || cold.protocol.demand_active() ||
      cold.shims_left_out != 0)
    return Routine::More;
  if (cold.echoing) return Routine::Echo;
  if (cold.protocol.settings().pdu_size != 0) return Routine::More;
  if (!cold.authenticated) return Routine::Copy;
  return numbers_each_packet(store_.auth(slot).authenticator.type()) ? Routine::CopyNumbered
                                                                     : Routine::CopySigned;
}

void SessionDriver::refresh(Slot slot, Instant now) {
  refresh(slot, now, {.silent_since = store_.hot(slot).received.last_at.get()});
}

Instant SessionDriver::turn_to_announce(Slot slot, State previous, Instant now) {
  if (announcements_.next_turn() > now) {
    // No later than it would have sent anyway.
    const Duration period =
        Duration{std::max<Interval>(store_.cold(slot).protocol.tx_interval(), 1s)} * 3 / 4;
    const Instant periodic = previous == State::Up ? kNever : store_.hot(slot).next_tx;
    if (announcements_.next_turn() >= std::min(periodic, now + period))
      return std::min(periodic, now + some_part_of(period, slot));
  }
  const Instant turn = announcements_.take_turn(now, mailbox_.spacing.get());
  if (turn <= now || previous != State::Up) return turn;
  // Sessions that fail together time out over one interval, and their verdicts go first.
  const Duration pause = std::min<Duration>(store_.hot(slot).interval, kLongestWaitForVerdicts);
  return Instant{((turn + pause).time_since_epoch() / kTurnGrain + 1) * kTurnGrain};
}

void SessionDriver::refresh(Slot slot, Instant now, const Occasion& occasion) {
  HotSession& hot = store_.hot(slot);
  ColdSession& cold = store_.cold(slot);
  Session& protocol = cold.protocol;
  hot.shortcut_port = 0;
  cold.repeatable = false;
  record_.changes.add(1);

  const bool ready = cold.path.state == PathStatus::Ready;
  const State previous = publish(slot, now, occasion);
  // RFC 5880 6.8.7: a change of state does not wait for the timer. In a crowd it waits for its turn, so that
  // verdicts and the other sessions' packets go first. The peer must hear AdminDown before it times out.
  const bool has_news = (previous != protocol.state() || cold.unannounced) && ready && protocol.may_send();
  const bool can_wait = has_news && !occasion.urgent && protocol.state() != State::AdminDown;
  if (can_wait && !cold.unannounced) hot.next_tx = turn_to_announce(slot, previous, now);
  cold.unannounced = can_wait && hot.next_tx > now;
  if (ready && (!cold.unannounced || occasion.rebuild == Rebuild::Always) &&
      transmitter_.build_control(slot, occasion.rebuild) && protocol.may_send())
    store_.history(slot).note(Direction::Sent, protocol.packet(), now);
  if (has_news && !cold.unannounced) {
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
  if (!cold.unannounced) retime_control(slot, now);
  retime_echo(slot, now, occasion.rebuild);
  cold.loops_echoes = ready && protocol.loops_echoes();
  cold.wake_at = protocol.next_wake();
  cold.eventful = protocol.negotiation().polling() || protocol.saying_farewell();
  const bool can_be_quick =
      cold.loops_echoes && cold.path.shims == nullptr && cold.path.local != cold.path.peer;
  cold.loop = {cold.path.link(), cold.path.vlan, can_be_quick ? cold.path.port : kNoPort};
  hot.routine = routine_of(slot);
  arm(slot);
}

State SessionDriver::publish(Slot slot, Instant now, const Occasion& occasion) {
  ColdSession& cold = store_.cold(slot);
  const Session& protocol = cold.protocol;
  SessionStatus status = cold.record.status.as_set();
  const State previous = status.state;
  const bool state_changed = previous != protocol.state();
  if (state_changed && protocol.state() == State::Up) {
    ++status.up_count;
    status.last_up = now;
  } else if (state_changed && status.state == State::Up) {
    if (cold.report.downs != status.down_count && !status.last_down.administrative) {
      cold.report.overwritten_failure = status.last_down.diag;
    }
    ++status.down_count;
    status.last_down = describe_down(slot, status, occasion, now);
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
  return previous;
}

void SessionDriver::retime_control(Slot slot, Instant now) {
  HotSession& hot = store_.hot(slot);
  const ColdSession& cold = store_.cold(slot);
  if (cold.path.state != PathStatus::Ready || !cold.protocol.sends_periodically()) {
    hot.next_tx = kNever;
    return;
  }
  const Interval interval = cold.protocol.tx_interval();
  const std::uint8_t spread = Jitter::spread(interval, cold.protocol.negotiation().advertised().multiplier);
  if (hot.next_tx != kNever && interval == hot.interval && spread == hot.spread) return;
  hot.interval = interval;
  hot.spread = spread;
  // RFC 5880 6.8.3: a new interval counts from the last packet, even if that makes one overdue.
  hot.next_tx = hot.sent.get() == 0 ? now : std::max(now, jitter_.after(hot.last_tx, interval, spread));
  if (hot.next_tx == now && (cold.protocol.state() == State::Down || cold.restored)) {
    hot.next_tx = starts_.next_turn() > now + interval
                      ? now + some_part_of(interval, slot)
                      : starts_.take_turn(now, std::max(kStartSpacing, mailbox_.spacing.get()));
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
    echo.spread = Jitter::spread(interval, multiplier);
    echo.detection = detection;
    echo.last_rx = now;
    echo.withheld = {};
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
  transmitter_.send_echo(slot, now);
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
