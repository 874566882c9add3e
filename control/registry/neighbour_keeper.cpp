#include "control/registry/neighbour_keeper.h"

#include <utility>

namespace bfdx {
namespace {

constexpr Duration kRoundPause = 1s;
// A round is cut into short steps, so that it never holds up the report of a failure.
constexpr Duration kStepPause = 5ms;
constexpr std::size_t kSessionsPerStep = 1000;
constexpr std::size_t kRequestsPerStep = 32;
constexpr unsigned kRoundsPerDoubt = 2;
constexpr Duration kFreshFailure = 2s;

}  // namespace

NeighbourKeeper::NeighbourKeeper(asio::io_context& io, const Registry& registry, Host& host)
    : registry_{registry}, host_{host}, alarm_{io, [this] { step(); }} {
  alarm_.within(kRoundPause);
}

void NeighbourKeeper::step() {
  const Registry::Sessions& sessions = registry_.sessions();
  const std::size_t most_asked = asked_this_round_.size() + kRequestsPerStep;
  auto next = sessions.lower_bound(resume_at_);
  for (std::size_t i = 0;
       i < kSessionsPerStep && next != sessions.end() && asked_this_round_.size() < most_asked; ++i) {
    tend((next++)->second);
  }
  if (next != sessions.end()) {
    resume_at_ = next->first;
    alarm_.within(kStepPause);
    return;
  }
  resume_at_ = 0;
  ++round_;
  asked_last_round_ = std::exchange(asked_this_round_, {});
  alarm_.within(kRoundPause);
}

void NeighbourKeeper::tend(const SessionEntry& session) {
  using Ask = Host::Ask;
  const OnLink key{session.resolution.interface, session.resolution.next_hop};
  if (key.first == 0 || key.second.empty()) return;
  const NeighbourState state = host_.state().neighbour(key).state;
  // In Init we hear the peer, and it does not hear us.
  const bool unheard = session.state == State::Down || session.state == State::Init;
  const auto last = unheard ? asked_last_round_.find(key) : asked_last_round_.end();
  const bool just_failed = unheard && !session.downs.empty() &&
                           std::chrono::steady_clock::now() - session.downs.back().record.at < kFreshFailure;

  std::optional<Ask> ask;
  if (state == NeighbourState::Checking) {
    // The kernel would go on asking the old MAC for several seconds.
    if (unheard)
      ask = last != asked_last_round_.end() && last->second == Ask::Doubt ? Ask::Forget : Ask::Doubt;
  } else if (state == NeighbourState::Reachable || state == NeighbourState::Stale) {
    if (state == NeighbourState::Stale) ask = Ask::Use;
    if (just_failed || (unheard && round_ % kRoundsPerDoubt == 0)) ask = Ask::Doubt;
  } else if (state == NeighbourState::Unresolved) {
    ask = Ask::Use;
  }
  if (!ask) return;
  // A session that is Up may have come first, and asked for less.
  const auto [asked, first] = asked_this_round_.emplace(key, *ask);
  if (!first && (asked->second != Ask::Use || ask != Ask::Doubt)) return;
  asked->second = *ask;
  host_.ask_about(key, *ask);
  if (ask == Ask::Forget) host_.ask_about(key, Ask::Use);
}

}  // namespace bfdx
