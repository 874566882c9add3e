#include "control/daemon/configured_sessions.h"

#include <fmt/core.h>

#include <unordered_set>

namespace bfdx {

ConfigDifference apply_configured_sessions(Registry& registry, std::span<const SessionRequest> wanted,
                                           std::size_t max_sessions) {
  constexpr Owner kConfig{OwnerKind::Config};
  ConfigDifference difference;
  std::unordered_set<SessionIndex> kept;
  std::size_t total = registry.sessions().size();
  for (const SessionRequest& request : wanted) {
    const SessionEntry* session = registry.find(request.key);
    const bool joins = session != nullptr && kept.insert(session->index()).second;
    const Claim* claim = joins ? session->claim_of(kConfig) : nullptr;
    total += joins ? 0 : 1;
    if (claim == nullptr) {
      ++difference.added;
    } else if (claim->key != request.key || *claim->options != *request.options) {
      ++difference.changed;
    }
  }
  std::vector<SessionIndex> dropped;
  for (const auto& [index, session] : registry.sessions()) {
    if (session.claim_of(kConfig) == nullptr || kept.contains(index)) continue;
    dropped.push_back(index);
    total -= session.claims_without(kConfig) == 0 ? 1 : 0;
  }
  if (total > max_sessions) {
    throw InputError{
        fmt::format("with those of other owners there would be {} sessions; raise max_sessions", total)};
  }

  for (const SessionIndex index : dropped) registry.release(kConfig, index);
  for (const SessionRequest& request : wanted) registry.claim(kConfig, request);
  difference.removed = dropped.size();
  return difference;
}

}  // namespace bfdx
