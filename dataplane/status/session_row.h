#pragma once

#include <memory>
#include <string>

#include "dataplane/protocol/address.h"
#include "dataplane/protocol/keyring.h"
#include "dataplane/protocol/session_type.h"
#include "dataplane/status/interface_name.h"
#include "dataplane/status/session_record.h"
#include "dataplane/status/worker_record.h"

namespace bfdx {

/// bfdSessIndex: from 1.
using SessionIndex = std::uint32_t;

/// Who asked for a session, in order of precedence. The first three are operators.
/// All of bfdd's claims are of the kind Bgp. Ospf to Frr only name its other clients.
enum class OwnerKind : std::uint8_t {
  Config,
  Api,
  Snmp,
  Bgp,
  Ldp,
  Client,
  Ospf,
  Isis,
  Pim,
  Static,
  Frr,
  Unsolicited
};

inline constexpr auto kOwnerNames = std::to_array<std::string_view>(
    {"config", "api", "snmp", "bgp", "ldp", "client", "ospf", "isis", "pim", "static", "frr", "unsolicited"});
constexpr std::string_view name_of(OwnerKind kind) { return kOwnerNames[static_cast<std::size_t>(kind)]; }

using OwnerSet = std::uint16_t;
constexpr OwnerSet bit_of(OwnerKind kind) { return static_cast<OwnerSet>(1U << static_cast<unsigned>(kind)); }

/// A session as readers see it. A published row never changes: the control thread replaces it.
struct SessionRow {
  SessionView live;
  std::shared_ptr<const std::string> shared_description;  ///< Null if there is none.
  Instant created{};                                      ///< When its counters started from zero.
  SessionIndex index = 0;
  std::uint32_t discriminator = 0;
  IfIndex ifindex = 0;  ///< Of its interface or, if it is routed, its VRF. Zero if there is no such device.
  SessionSettings settings;
  IpAddress peer;
  IpAddress local;  ///< Empty until known.
  std::uint16_t source_port = 0;
  std::uint16_t vlan = 0;
  PortId port = kNoPort;
  SessionType type = SessionType::SingleHop;
  AuthType auth_type = AuthType::None;
  std::uint8_t auth_key_id = 0;
  OwnerSet owners = 0;
  InterfaceName interface;  ///< By which its packets leave, if that is known.
  InterfaceName vrf = kDefaultVrf;

  std::string_view description() const {
    return shared_description ? *shared_description : std::string_view{};
  }
};

}  // namespace bfdx
