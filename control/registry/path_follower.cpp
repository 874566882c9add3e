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
      beginning_{io, [this] { begin_round(); }},
      stepping_{io, [this] { step(); }} {}

void PathFollower::follow_soon() {
  wanted_ = true;
  beginning_.within(0s);
}

void PathFollower::follow_now() {
  table_.resolve_on_links();
  urgent_ = true;
  follow_soon();
}

void PathFollower::begin_round() {
  // A round is never begun anew halfway, or constant change would starve the last sessions.
  if (!wanted_ || resume_at_) return;
  const Instant now = steady_clock::now();
  if (!urgent_ && now < rested_at_) return beginning_.within(rested_at_ - now);
  wanted_ = urgent_ = false;
  rested_at_ = now;
  resume_at_ = 0;
  step();
}

void PathFollower::step() {
  const Instant start = steady_clock::now();
  if (resume_at_ == 0U) reception_.update(table_);
  resume_at_ = table_.resolve_from(resume_at_.value_or(0), start + kStep);
  const Instant end = steady_clock::now();
  rested_at_ = std::min(rested_at_ + kTimeToWork * (end - start), end + kLongestRest);
  (resume_at_ ? stepping_ : beginning_).within(0s);
}

}  // namespace bfdx
