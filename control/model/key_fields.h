#pragma once

#include "control/model/session_key.h"
#include "control/model/setting_kinds.h"
#include "dataplane/port/port_config.h"

namespace bfdx {

struct KeyField {
  std::string_view key;
  Spelling spelling;
  std::string_view help;
};

/// The keys that, with `peer`, say which session is meant.
inline constexpr std::array kKeyFields{
    KeyField{"local", Spelling::Text, "Our address"},
    KeyField{"interface", Spelling::Text, "The kernel's interface: a port, or one that stands on ports"},
    KeyField{"port", Spelling::Text, "The port's name"},
    KeyField{"vlan", Spelling::Number, "The 802.1Q tag"},
    KeyField{"vrf", Spelling::Text, "The VRF's name, or default"},
    KeyField{"type", Spelling::Text, "single-hop, multihop, sbfd or echo-only; micro only picks sessions"},
    KeyField{"multihop", Spelling::Flag, "Across routers (RFC 5883): the same as --type multihop"},
};

/// Nothing if the table has neither `type` nor `multihop`.
std::optional<SessionType> read_session_type(Section& section);
SessionKey read_session_key(Section& section, std::span<const PortConfig> ports);
void write_session_key(const SessionKey& key, Value& table);

/// The name of the port, if the config can have only one.
InterfaceName sole_port(std::span<const PortConfig> ports);

/// Empty if the key is absent. Throws InputError.
InterfaceName read_device_name(Section& section, std::string_view key);

}  // namespace bfdx
