#include "control/registry/path_follower.h"

namespace bfdx {
namespace {

using std::chrono::steady_clock;

constexpr Duration kStep = 1ms;
constexpr int kTimeToWork = 10;
/// A route that moves takes two rounds: the second finds the new next hop's MAC.
constexpr Duration kLongestRest = 1s;

}  // namespace

PathFollower::PathFollower(asio::io_context& io, SessionTable& table, ReceptionKeeper& reception)
    : table_{table},
      reception_{reception},
      all_{io, [this] { begin_all(); }, [this](Instant deadline) { return work_on_all(deadline); }},
      stale_{io, [this] { begin_stale(); },
             [this](Instant deadline) { return table_.resolve_stale(deadline); }} {}

void PathFollower::follow_now() {
  table_.resolve_on_links();
  all_.want_with_no_rest();
}

void PathFollower::begin_all() {
  reception_.update(table_);
  resume_at_ = 0;
}

bool PathFollower::work_on_all(Instant deadline) {
  const std::optional<SessionIndex> rest = table_.resolve_from(resume_at_, deadline);
  resume_at_ = rest.value_or(0);
  return rest.has_value();
}

void PathFollower::begin_stale() {
  reception_.update(table_);
  table_.stale_paths().begin_round();
}

PathFollower::Rounds::Rounds(asio::io_context& io, std::function<void()> begin,
                             std::function<bool(Instant deadline)> work)
    : begin_{std::move(begin)},
      work_{std::move(work)},
      beginning_{io, [this] { begin_round(); }},
      stepping_{io, [this] { step(); }} {}

void PathFollower::Rounds::want() {
  wanted_ = true;
  beginning_.within(0s);
}

void PathFollower::Rounds::want_with_no_rest() {
  urgent_ = true;
  want();
}

void PathFollower::Rounds::begin_round() {
  // A round is never begun anew halfway, or constant change would starve the last sessions.
  if (!wanted_ || running_) return;
  const Instant now = steady_clock::now();
  if (!urgent_ && now < rested_at_) return beginning_.within(rested_at_ - now);
  wanted_ = urgent_ = false;
  rested_at_ = now;
  step();
}

void PathFollower::Rounds::step() {
  const Instant start = steady_clock::now();
  if (!std::exchange(running_, true)) begin_();
  running_ = work_(start + kStep);
  const Instant end = steady_clock::now();
  rested_at_ = std::min(rested_at_ + kTimeToWork * (end - start), end + kLongestRest);
  (running_ ? stepping_ : beginning_).within(0s);
}

}  // namespace bfdx
