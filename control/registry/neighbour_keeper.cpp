#include "control/registry/neighbour_keeper.h"

namespace bfdx {
namespace {

constexpr Duration kRoundPause = 1s;
// A round is cut into short steps, so that it never holds up the report of a failure.
constexpr Duration kStepPause = 5ms;
constexpr std::size_t kSessionsPerStep = 1000;
constexpr std::size_t kRequestsPerStep = 32;
constexpr unsigned kRoundsPerDoubt = 2;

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
  asked_this_round_.clear();
  alarm_.within(kRoundPause);
}

void NeighbourKeeper::tend(const SessionEntry& session) {
  const HostState::OnLink key{session.resolution.interface, session.resolution.next_hop};
  if (key.first == 0 || key.second.empty()) return;
  const NeighbourState state = host_.state().neighbour(key).state;
  const bool unheard = session.state == State::Down && round_ % kRoundsPerDoubt == 0;
  const bool doubt = unheard && (state == NeighbourState::Reachable || state == NeighbourState::Stale);
  const bool use = state == NeighbourState::Unresolved || state == NeighbourState::Stale;
  if (!(doubt || use) || !asked_this_round_.insert(key).second) return;
  if (doubt) {
    host_.doubt_neighbour(key);
  } else {
    host_.use_neighbour(key);
  }
}

}  // namespace bfdx
