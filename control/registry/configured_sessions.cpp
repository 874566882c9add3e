#include "control/registry/configured_sessions.h"

#include <spdlog/spdlog.h>

#include <deque>

namespace bfdx {
namespace {

/// Sessions, by slot. A hash table would stop the thread to grow, and again to be freed.
class SessionMarks {
 public:
  /// Returns whether it is the first.
  bool mark(const SessionEntry& session) {
    if (session.slot >= marked_.size()) marked_.resize(std::size_t{2} * session.slot + 1);
    const bool first = !marked_[session.slot];
    marked_[session.slot] = true;
    return first;
  }
  bool has(const SessionEntry& session) const {
    return session.slot < marked_.size() && marked_[session.slot];
  }

 private:
  std::vector<bool> marked_;
};

}  // namespace

ConfigDifference apply_configured_sessions(Registry& registry, std::span<const SessionRequest> wanted,
                                           std::size_t max_sessions, const std::function<void()>& meanwhile) {
  constexpr Owner kConfig{OwnerKind::Config};
  constexpr std::size_t kSessionsPerStep = 16;
  auto count_one = [&meanwhile, done = std::size_t{0}]() mutable {
    if (++done % kSessionsPerStep == 0) meanwhile();
  };
  ConfigDifference difference;
  SessionMarks kept;
  std::size_t total = registry.sessions().size();
  for (const SessionRequest& request : wanted) {
    count_one();
    const SessionEntry* session = registry.find(request.key);
    const bool joins = session != nullptr && kept.mark(*session);
    const Claim* claim = joins ? session->claim_of(kConfig) : nullptr;
    total += joins ? 0 : 1;
    if (claim == nullptr) {
      ++difference.added;
    } else if (claim->key != request.key || *claim->options != *request.options) {
      ++difference.changed;
    }
  }
  std::deque<SessionIndex> dropped;
  for (const auto& [index, session] : registry.sessions()) {
    count_one();
    if (session.claim_of(kConfig) == nullptr || kept.has(session)) continue;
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
  SessionMarks claimed;
  for (const SessionRequest& request : wanted) {
    count_one();
    // Only the host's devices show that two names mean one interface.
    if (!claimed.mark(*registry.find(registry.claim(kConfig, request))))
      spdlog::warn("the session to {} is declared twice, and the later one holds",
                   to_string(request.key.peer));
  }
  difference.removed = dropped.size();
  return difference;
}

}  // namespace bfdx
