#pragma once

#include "control/host/interface_stack.h"
#include "control/model/session_key.h"

namespace bfdx {

/// Owners name one interface in many ways, or not at all. This gives the one key that all of them mean, by
/// the host's present devices and addresses: the topmost interface or, for a VLAN of a port, the port and the
/// tag. The key has no interface if none can be found.
///
/// `last` is the session's key so far. It holds while the host offers nothing better, and while `stay` is
/// set.
SessionKey place(const InterfaceStack& stack, const SessionKey& given, const SessionKey& last = {},
                 bool stay = false);

/// The VRF of a session whose owner does not say, if the host's addresses leave only one that it can be in.
std::optional<InterfaceName> evident_vrf(const HostState& host, const SessionKey& key);

}  // namespace bfdx
