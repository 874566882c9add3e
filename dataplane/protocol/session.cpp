#include "dataplane/protocol/session.h"

#include <algorithm>

namespace bfdx {
namespace {

/// RFC 5880 6.8.3: the rate of control packets while not Up, and while echoes do the detecting.
constexpr Interval kSlowInterval = 1s;

/// Control packets may pass where echoes do not. Without a pause (6.8.18) such a session would flap once
/// per echo detection time.
constexpr Duration kEchoHoldDown = 1s;

/// No round trip is this long.
constexpr Duration kLatestFinal = 1s;
constexpr Duration kSoonestSettling = 100ms;

}  // namespace

Session::Session(std::uint32_t discriminator, const SessionSettings& settings)
    : discriminator_{discriminator} {
  configure(settings);
}

Session::Session(const ProtocolImage& image, Instant now)
    : last_verified_{now},
      remote_{image.remote},
      discriminator_{image.discriminator},
      state_{image.state},
      diag_{image.diag} {
  // The Final will show that the path carries packets again: a port may take seconds to regain its link.
  negotiation_.resume(image.advertised, image.in_force, image.polling || state_ == State::Up);
}

ProtocolImage Session::image() const {
  return {discriminator_,          state_, diag_, negotiation_.polling(), negotiation_.advertised(),
          negotiation_.in_force(), remote_};
}

void Session::configure(const SessionSettings& settings) {
  if (settings.shutdown && state_ > State::Down && has_peer()) {
    // The peer's detection timer still runs at the old rate. One lost AdminDown must not look like a failure,
    // so repeat it at that rate until the peer answers or its detection time is over, whatever the jitter.
    farewell_interval_ = tx_interval();
    farewells_left_ = static_cast<std::uint16_t>(negotiation_.advertised().multiplier * 4 / 3 + 2);
  }
  if (settings.remote_discr != settings_.remote_discr && settings_.remote_discr != 0) {
    remote_ = {};  // Another reflector has yet to answer.
    if (state_ == State::Up) enter(State::Down, Diag::None);
  }
  if (!has_peer() && remote_.discriminator != 0) {
    // The present silence is judged by the slowest timers that it has run under.
    remote_.desired_min_tx = std::max(remote_.desired_min_tx, tx_interval());
    remote_.multiplier = std::max(remote_.multiplier, negotiation_.advertised().multiplier);
  }
  settings_ = settings;
  if (settings.shutdown) {
    enter(State::AdminDown, Diag::AdminDown);
  } else if (state_ == State::AdminDown) {
    farewells_left_ = 0;
    enter(State::Down, Diag::None);
  }
  negotiate();
}

bool Session::receive(const ControlPacket& packet, Instant now) {
  const Interval old_interval = tx_interval();
  remote_ = {
      .discriminator = packet.my_discriminator,
      .desired_min_tx = packet.desired_min_tx,
      .required_min_rx = packet.required_min_rx,
      .required_min_echo_rx = packet.required_min_echo_rx,
      .state = packet.state,
      .diag = packet.diag,
      .multiplier = packet.multiplier,
      .demand = packet.demand,
      .control_plane_independent = packet.control_plane_independent,
  };
  if (settings_.partner == Partner::Forwarder) remote_ = as_returned(packet);
  // Demand mode's detection time shrinks with the interval, and must not count the wait at the old rate.
  if (tx_interval() < old_interval) negotiation_.restart_clock(now);
  negotiation_.packet_received(packet.final, now);
  if (packet.final) last_verified_ = now;
  if (state_ == State::AdminDown) {
    if (packet.state <= State::Down) farewells_left_ = 0;
    return false;
  }
  advance(packet.state, now);
  negotiate();
  return packet.poll;
}

Remote Session::as_returned(const ControlPacket& packet) const {
  // RFC 9747 2: the intervals in the packet mean nothing. Only one that says Up left at the fast rate.
  return {.discriminator = packet.my_discriminator,
          .desired_min_tx = packet.state == State::Up ? settings_.tx : std::max(settings_.tx, kSlowInterval),
          .required_min_rx = settings_.tx,
          .state = packet.state,
          .multiplier = packet.multiplier};
}

void Session::advance(State heard, Instant now) {
  if (settings_.partner == Partner::Reflector && heard != State::AdminDown) {
    if (heard == State::Up && state_ != State::Up) enter(State::Up, Diag::None);  // RFC 7880 7.3.1
  } else if (heard == State::AdminDown) {
    if (state_ != State::Down) enter(State::Down, Diag::NeighborDown);
  } else if (state_ == State::Down) {
    if (now < held_down_until_) return;
    if (heard == State::Down) enter(State::Init, diag_);
    if (heard == State::Init) enter(State::Up, Diag::None);
  } else if (state_ == State::Init) {
    if (heard != State::Down) enter(State::Up, Diag::None);
  } else if (heard == State::Down) {
    enter(State::Down, Diag::NeighborDown);
  }
}

void Session::packet_sent(Instant now) {
  negotiation_.packet_sent(now);
  if (farewells_left_ != 0) --farewells_left_;
}

void Session::detection_expired() {
  remote_ = {};  // 6.8.1, 6.8.18
  if (state_ > State::Down)
    enter(State::Down, settings_.partner == Partner::Forwarder ? Diag::EchoFailed : Diag::DetectionExpired);
  negotiation_.impose(wanted_terms(), false);
}

void Session::echo_failed(Instant now) {
  held_down_until_ = now + kEchoHoldDown;
  enter(State::Down, Diag::EchoFailed);
  negotiate();
}

void Session::path_failed() {
  if (state_ > State::Down) enter(State::Down, Diag::PathDown);
  detection_expired();
}

Instant Session::next_wake() const {
  if (negotiation_.polling()) return kNever;
  if (!demand_active()) {
    // A change need not wait for a slow peer's next packet to show that its last Final has come (6.8.3,
    // choice 2).
    if (negotiation_.idle() || agreed()) return kNever;
    return negotiation_.settling_since() + std::max(2 * negotiation_.sequence_time(), kSoonestSettling);
  }
  // The peer is silent, so only time can show that its last Final has come (6.8.3, choice 2).
  if (!negotiation_.idle()) return negotiation_.settling_since() + std::min(detection_time(), kLatestFinal);
  return last_verified_ + settings_.demand_poll;
}

void Session::wake(Instant now) {
  negotiation_.settle();
  negotiate();
  if (negotiation_.idle() && next_wake() <= now) negotiation_.propose(wanted_terms());
}

void Session::enter(State state, Diag diag) {
  const bool coming_up = state == State::Up;
  state_ = state;
  diag_ = diag;
  // A sequence from before must not hold back the fast timers.
  if (coming_up) negotiation_.impose(negotiation_.advertised(), false);
}

Terms Session::wanted_terms() const {
  // A peer that has missed our AdminDown still sends at the old rate. Forgetting it would silence a passive
  // session.
  const Interval least_rx = saying_farewell()        ? negotiation_.in_force().rx
                            : echo_interval() != 0us ? kSlowInterval
                                                     : Interval{};
  return {
      .tx = state_ == State::Up ? settings_.tx : std::max(settings_.tx, kSlowInterval),
      .rx = std::max(settings_.rx, least_rx),
      .echo_rx = settings_.echo_rx,
      .multiplier = settings_.multiplier,
      .demand = settings_.demand && both_up(),
      .control_plane_independent = settings_.control_plane_independent,
  };
}

void Session::negotiate() {
  const Terms wanted = wanted_terms();
  if (!has_peer()) {
    negotiation_.impose(wanted, false);
  } else if (state_ == State::Up) {
    if (wanted != negotiation_.advertised() && negotiation_.idle()) negotiation_.propose(wanted);
  } else if (wanted != negotiation_.in_force() || wanted != negotiation_.advertised()) {
    // In AdminDown we would discard the Final, and an unknown peer has nothing to acknowledge.
    negotiation_.impose(wanted, state_ != State::AdminDown && remote_.discriminator != 0);
  }
}

ControlPacket Session::packet() const {
  const Terms& terms = negotiation_.advertised();
  ControlPacket packet{
      .diag = diag_,
      .state = state_,
      .poll = negotiation_.polling(),
      .control_plane_independent = terms.control_plane_independent,
      .demand = terms.demand && both_up(),
      .multiplier = terms.multiplier,
      .my_discriminator = discriminator_,
      .your_discriminator = remote_.discriminator,
      .desired_min_tx = terms.tx,
      .required_min_rx = terms.rx,
      .required_min_echo_rx = terms.echo_rx,
  };
  if (settings_.partner == Partner::Reflector) {  // RFC 7880 7.3.2
    packet.demand = true;
    packet.your_discriminator = settings_.remote_discr;
    packet.required_min_rx = {};
  } else if (settings_.partner == Partner::Forwarder) {  // RFC 9747 2
    packet.desired_min_tx = packet.required_min_rx = kSlowInterval;
  }
  return packet;
}

bool Session::sends_periodically() const {
  if (!has_peer()) return may_send();
  if (!may_send() || remote_.required_min_rx == 0us) return false;
  return !(remote_.demand && both_up()) || negotiation_.polling();
}

Interval Session::tx_interval() const {
  if (saying_farewell()) return farewell_interval_;
  return std::max(negotiation_.in_force().tx, remote_.required_min_rx);
}

Duration Session::detection_time() const {
  // What comes back shows the timers that it left under, so faster ones count only after a round trip.
  if (!has_peer() && remote_.discriminator != 0) {
    return Duration{std::max(tx_interval(), remote_.desired_min_tx)} *
           std::max(negotiation_.advertised().multiplier, remote_.multiplier);
  }
  if (demand_active()) return Duration{tx_interval()} * negotiation_.advertised().multiplier;
  return Duration{std::max(negotiation_.in_force().rx, remote_.desired_min_tx)} * remote_.multiplier;
}

Interval Session::echo_interval() const {
  if (state_ != State::Up || settings_.echo_tx == 0us || remote_.required_min_echo_rx == 0us) return {};
  return std::max(settings_.echo_tx, remote_.required_min_echo_rx);
}

}  // namespace bfdx
