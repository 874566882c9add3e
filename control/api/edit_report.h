#pragma once

#include "control/registry/registry.h"

namespace bfdx {

inline constexpr const char* kNotStored = "the change is in force, but will not outlive a restart: ";

/// The settings that `options` gives a value.
SettingSet given_settings(const SessionOptions& options);

/// Such as "config, bgp".
std::string owners_of(const SessionEntry& session);

/// An edit through the API, as far as its report needs to know.
struct Edit {
  std::shared_ptr<const SessionOptions> before;  ///< What the session ran with. Null: it is new.
  SettingSet named = 0;
};

/// The result of add, set and delete. `session` is null if it has ended.
Value report_edit(const Edit& edit, SessionIndex index, const SessionEntry* session,
                  const Registry& registry);

}  // namespace bfdx
