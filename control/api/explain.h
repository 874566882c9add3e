#pragma once

#include "control/registry/registry.h"

namespace bfdx {

/// Why a session left Up, in one sentence.
std::string explain_down(const PastDown& down);

/// What keeps a session from being Up, in one sentence. Empty if it is Up.
std::string explain_not_up(const SessionEntry& session, const SessionStatus& status,
                           const Strangers* strangers, Instant now);

/// For a session whose intervals are held to `floor`.
std::string explain_slowed(const SessionEntry& session, Interval floor);

}  // namespace bfdx
