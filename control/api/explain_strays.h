#pragma once

#include "control/registry/session_entry.h"
#include "control/registry/strangers.h"

namespace bfdx {

/// What the packets that found no session, or an ICMP error, say of a peer that is not heard. Empty if
/// nothing.
std::string explain_strays(const SessionEntry& session, const Strangers& strangers, Instant now);

/// For a peer whose packets come to the other of the two UDP ports.
std::string explain_other_hop_count(SessionType ours);

}  // namespace bfdx
