#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dataplane/protocol/address.h"
#include "dataplane/protocol/keyring.h"
#include "dataplane/protocol/settings.h"
#include "dataplane/status/worker_record.h"

namespace bfdx {

/// What tells one session from another.
struct SessionKey {
  IpAddress peer;
  bool multihop = false;
  PortId port =
      kNoPort;  ///< kNoPort: multihop follows the route; single hop takes the port on the peer's subnet.
  std::uint16_t vlan = 0;
  IpAddress local;  ///< Empty: the kernel's choice.

  auto operator<=>(const SessionKey&) const = default;
};

/// What one owner or profile says about a session. An absent value is left to others, or to the default.
struct SessionOptions {
  std::optional<Interval> tx;
  std::optional<Interval> rx;
  std::optional<Interval> echo_tx;
  std::optional<Interval> echo_rx;
  std::optional<Interval> demand_poll;
  std::optional<std::uint8_t> multiplier;
  std::optional<std::uint8_t> min_ttl;
  std::optional<std::uint8_t> dscp;
  std::optional<bool> passive;
  std::optional<bool> demand;
  std::optional<bool> shutdown;
  std::optional<bool> control_plane_independent;
  std::optional<bool> damping;
  std::optional<MacAddress> peer_mac;
  std::optional<IpAddress> echo_source;
  std::optional<Keyring> auth;
  std::optional<std::string> description;
  std::optional<std::vector<std::string>> bird_protocols;

  /// Takes from `fallback` each value that is absent here.
  void inherit(const SessionOptions& fallback);
  /// With defaults for what is absent. Multihop runs no echoes (RFC 5883 3); single hop needs TTL 255.
  SessionSettings settings(bool multihop) const;
  bool operator==(const SessionOptions&) const = default;
};

/// With the timers, TTL and DSCP that a session would run with, for showing to people.
SessionOptions with_defaults(const SessionOptions& options, bool multihop);

struct SessionRequest {
  SessionKey key;
  /// Never null. Sessions with equal options may share them.
  std::shared_ptr<const SessionOptions> options;
  bool amends_config = false;  ///< It only adjusts a session of the config file, and ends with that.
};

}  // namespace bfdx
