#pragma once

#include "dataplane/protocol/negotiation.h"
#include "dataplane/protocol/packet.h"
#include "dataplane/protocol/settings.h"

namespace bfdx {

/// What the peer last said.
struct Remote {
  std::uint32_t discriminator = 0;
  Interval desired_min_tx{};
  Interval required_min_rx = 1us;  ///< RFC 5880 6.8.1
  Interval required_min_echo_rx{};
  State state = State::Down;
  Diag diag = Diag::None;
  std::uint8_t multiplier = 0;
  bool demand = false;
  bool control_plane_independent = false;

  bool operator==(const Remote&) const = default;
};

/// The variables of RFC 5880 6.8.1 that a peer would notice the loss of.
struct ProtocolImage {
  std::uint32_t discriminator = 0;
  State state = State::Down;
  Diag diag = Diag::None;
  bool polling = false;
  Terms advertised;
  Terms in_force;
  Remote remote;
};

/// The state machine of RFC 5880 6.8. It says what to send and how often; the caller owns the timers.
class Session {
 public:
  Session() = default;
  Session(std::uint32_t discriminator, const SessionSettings& settings);
  /// Follow it with configure().
  Session(const ProtocolImage& image, Instant now);
  ProtocolImage image() const;

  void configure(const SessionSettings& settings);
  /// The second half of 6.8.6, for a packet that is valid and authentic. Returns whether to send a Final.
  bool receive(const ControlPacket& packet, Instant now);
  /// Call after sending packet(), but not after a Final.
  void packet_sent(Instant now);
  void detection_expired();
  void echo_failed(Instant now);
  void path_failed();
  void end_farewell() { farewells_left_ = 0; }
  /// Call at next_wake().
  void wake(Instant now);

  ControlPacket packet() const;
  State state() const { return state_; }
  Diag diag() const { return diag_; }
  const Remote& remote() const { return remote_; }
  const SessionSettings& settings() const { return settings_; }
  const Negotiation& negotiation() const { return negotiation_; }

  /// Whether the peer has acknowledged all that the settings ask for.
  bool agreed() const { return !negotiation_.polling() && negotiation_.advertised() == wanted_terms(); }
  bool may_send() const {
    if (!has_peer()) return state_ != State::AdminDown;
    return !settings_.passive || remote_.discriminator != 0;
  }
  /// Otherwise our own packets come back, and nothing is negotiated.
  bool has_peer() const { return settings_.partner == Partner::Peer; }
  /// Whether packets come only in answer to ours.
  bool is_only_answered() const { return demand_active() || !has_peer(); }
  bool sends_periodically() const;
  Interval tx_interval() const;
  /// Zero while the peer is unknown. In Demand mode it counts from the first Poll.
  Duration detection_time() const;
  bool demand_active() const { return negotiation_.in_force().demand; }
  /// Zero while we send no echoes.
  Interval echo_interval() const;
  bool loops_echoes() const { return negotiation_.in_force().echo_rx != 0us; }
  /// Whether the peer may not yet have heard our AdminDown.
  bool saying_farewell() const { return farewells_left_ != 0; }
  Instant next_wake() const;

 private:
  bool both_up() const { return state_ == State::Up && remote_.state == State::Up; }
  Terms wanted_terms() const;
  Remote as_returned(const ControlPacket& packet) const;
  void advance(State heard, Instant now);
  void enter(State state, Diag diag);
  void negotiate();

  Negotiation negotiation_;
  Instant last_verified_{};
  Instant held_down_until_{};
  SessionSettings settings_;
  Remote remote_;
  std::uint32_t discriminator_ = 0;
  Interval farewell_interval_{};
  std::uint16_t farewells_left_ = 0;
  State state_ = State::Down;
  Diag diag_ = Diag::None;
};

}  // namespace bfdx
