#include "control/registry/configured_sessions.h"

#include <spdlog/spdlog.h>

#include <unordered_set>

namespace bfdx {

ConfigDifference apply_configured_sessions(Registry& registry, std::span<const SessionRequest> wanted,
                                           std::size_t max_sessions, const std::function<void()>& meanwhile) {
  constexpr Owner kConfig{OwnerKind::Config};
  constexpr std::size_t kSessionsPerStep = 512;
  auto count_one = [&meanwhile, done = std::size_t{0}]() mutable {
    if (++done % kSessionsPerStep == 0) meanwhile();
  };
  ConfigDifference difference;
  std::unordered_set<SessionIndex> kept;
  std::size_t total = registry.sessions().size();
  for (const SessionRequest& request : wanted) {
    count_one();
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
    count_one();
    if (session.claim_of(kConfig) == nullptr || kept.contains(index)) continue;
    dropped.push_back(index);
    total -= session.claims_without(kConfig) == 0 ? 1 : 0;
  }
  if (total > max_sessions) {
    throw InputError{
        fmt::format("with those of other owners there would be {} sessions; raise max_sessions", total)};
  }

  for (const SessionIndex index : dropped) {
    count_one();
    registry.release(kConfig, index);
  }
  kept.clear();
  for (const SessionRequest& request : wanted) {
    count_one();
    // Only the host's devices show that two names mean one interface.
    if (!kept.insert(registry.claim(kConfig, request)).second)
      spdlog::warn("the session to {} is declared twice, and the later one holds",
                   to_string(request.key.peer));
  }
  difference.removed = dropped.size();
  return difference;
}

}  // namespace bfdx
