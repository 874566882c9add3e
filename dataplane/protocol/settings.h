#pragma once

#include "dataplane/protocol/session_type.h"
#include "dataplane/protocol/time.h"

namespace bfdx {

inline constexpr Interval kShortestInterval = 50us;
inline constexpr Interval kLongestInterval = 3600s;

/// What the operator chose for a session.
struct SessionSettings {
  Interval tx = 300ms;
  Interval rx = 300ms;
  Interval echo_tx{};              ///< Zero: send no echoes.
  Interval echo_rx{};              ///< Zero: loop none back.
  Interval demand_poll = 1s;       ///< How often Demand mode checks the path.
  std::uint32_t remote_discr = 0;  ///< A reflector's.
  std::uint16_t pdu_size = 0;      ///< Pads control packets to this (RFC 9764).
  std::uint8_t multiplier = 3;
  std::uint8_t min_ttl = 255;
  std::uint8_t dscp = 48;  ///< CS6
  bool passive = false;
  bool demand = false;
  bool shutdown = false;
  bool control_plane_independent = false;
  bool accept_zero_checksum = false;  ///< Over IPv6 (RFC 6936).
  Partner partner = Partner::Peer;

  bool sends_echoes() const { return echo_tx != 0us || partner == Partner::Forwarder; }
  bool operator==(const SessionSettings&) const = default;
};

}  // namespace bfdx
