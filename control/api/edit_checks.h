#pragma once

#include <fmt/core.h>

#include "control/api/edit_report.h"
#include "control/registry/key_checks.h"

// What `add` and `delete` ask of a session, whether it comes alone or in a file.
namespace bfdx {

/// Returns the session that it would join, or null. Throws InputError if it cannot be added.
inline const SessionEntry* check_addition(const SessionRequest& request, const Registry& registry) {
  require_place(registry, request.key);
  const SessionEntry* existing = registry.find(request.key);
  if (const auto misfit = misfit_of(*request.options, request.key.type); misfit && existing == nullptr)
    throw InputError{std::string{misfit->cause}};
  const Claim* ours = existing == nullptr ? nullptr : existing->claim_of({OwnerKind::Api});
  if (ours == nullptr) return existing;
  SessionOptions earlier = *ours->options;
  earlier.added = true;
  if (earlier == *request.options) return existing;
  throw InputError{fmt::format("session {} to {} was added with other settings; change it with set",
                               existing->index(), to_string(request.key.peer))};
}

/// Throws InputError unless `delete` has something to undo.
inline void check_deletion(const SessionEntry& session) {
  if (session.claim_of({OwnerKind::Api}) != nullptr) return;
  throw InputError{fmt::format("session {} belongs to {}; remove it there, or stop it with set and shutdown",
                               session.index(), owners_of(session))};
}

}  // namespace bfdx
