#pragma once

#include "dataplane/protocol/address.h"
#include "dataplane/protocol/session_type.h"
#include "dataplane/status/worker_record.h"

namespace bfdx {

enum class PathStatus : std::uint8_t {
  Unresolved,  ///< Nothing can be sent. The session's timers decide its fate.
  Ready,
  Broken,  ///< The link is known to be down, so the session is too.
};

/// How a session's packets reach its peer.
struct Path {
  IpAddress peer;
  IpAddress local;
  IpAddress echo_source;  ///< Empty: `local`.
  MacAddress own_mac;
  MacAddress next_hop_mac;
  PortId port = kNoPort;
  std::uint16_t vlan = 0;
  PathStatus state = PathStatus::Unresolved;
  SessionType type = SessionType::SingleHop;
  bool any_local = false;  ///< No local address was asked for, so the peer may open with any of ours.

  bool operator==(const Path&) const = default;
};

}  // namespace bfdx
