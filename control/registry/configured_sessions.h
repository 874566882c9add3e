#pragma once

#include <functional>

#include "control/config/config.h"
#include "control/registry/registry.h"

namespace bfdx {

struct ConfigDifference {
  std::size_t added = 0;
  std::size_t changed = 0;
  std::size_t removed = 0;
};

/// Makes the config's claims those of `wanted`, and leaves alone every session that is the same.
/// Throws InputError, before any change, if there would be more than `max_sessions`.
/// `meanwhile` runs between every few sessions, and must not add or remove any.
ConfigDifference apply_configured_sessions(Registry& registry, std::span<const SessionRequest> wanted,
                                           std::size_t max_sessions, const std::function<void()>& meanwhile);

}  // namespace bfdx
