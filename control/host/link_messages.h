#pragma once

#include "control/host/host_state.h"

namespace bfdx::netlink {

/// Reads the body of RTM_NEWLINK or RTM_DELLINK.
HostNews::Change apply_link(HostState& host, bool removed, Bytes body);

}  // namespace bfdx::netlink
