#pragma once

#include "control/base/value.h"
#include "control/registry/registry.h"

namespace bfdx {

/// For the fields named `time_us`.
std::int64_t unix_time_us(Instant at);

/// An object of `show sessions`.
Value session_json(const SessionEntry& session, const Registry& registry);
/// The same, with its settings, the peer's, and its last Downs.
Value session_detail_json(const SessionEntry& session, const Registry& registry);
/// A line of `watch`.
Value change_json(const SessionEntry& session, const StateChange& change, const Registry& registry);

}  // namespace bfdx
