#pragma once

#include "dataplane/protocol/address.h"
#include "dataplane/protocol/session_type.h"
#include "dataplane/status/interface_name.h"

namespace bfdx {

/// How an owner has named a session's interface. The numbers are stored.
enum class Naming : std::uint8_t {
  Interface,
  Port,  ///< As a [[port]]. If that is a member of a bond or a bridge, it means the master.
  Wire,  ///< As a [[port]], for a session that needs nothing of the kernel. It stays on that port.
};

/// What tells one session from another.
struct SessionKey {
  IpAddress peer;
  SessionType type = SessionType::SingleHop;
  InterfaceName interface;  ///< Empty: the one that the route or the peer's subnet leads to.
  Naming naming = Naming::Interface;
  std::uint16_t vlan = 0;  ///< A tag on `interface`, whether or not the kernel has a device for it.
  InterfaceName vrf;       ///< Empty: that of the interface, or the default one.
  IpAddress local;         ///< Empty: the kernel's choice.

  auto operator<=>(const SessionKey&) const = default;
};

/// Without what does not tell sessions apart: the interface of a routed one, and the VRF of an interface.
inline SessionKey identity_of(const SessionKey& key) {
  SessionKey identity{.peer = key.peer, .type = key.type, .local = key.local};
  if (!is_routed(key.type) && !key.interface.empty()) {
    identity.interface = key.interface;
    identity.vlan = key.vlan;
  } else if (key.vrf != kDefaultVrf) {
    identity.vrf = key.vrf;
  }
  return identity;
}

}  // namespace bfdx
