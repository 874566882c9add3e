#pragma once

#include "control/registry/session_entry.h"

namespace bfdx {

/// If a session's last Downs look like a path that loses packets: about what share, which way, and what
/// multiplier would hold. Otherwise empty.
std::string explain_loss(std::span<const PastDown> downs, int our_multiplier, const Spell& present,
                         Instant now);

}  // namespace bfdx
