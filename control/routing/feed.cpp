#include "control/routing/feed.h"

#include <algorithm>

namespace bfdx {
namespace {

bool is_damped(const SessionEntry& session) { return session.options->damping.value_or(false); }

/// For a session that is not Up.
Health path_after(Health before, bool administrative) {
  if (administrative) return Health::Disabled;
  return before == Health::Up || before == Health::Failed ? Health::Failed : Health::Unknown;
}

Verdict first_verdict(const SessionEntry& session) {
  const bool administrative = session.state == State::AdminDown || session.remote_admin_down;
  return {session.state, session.diag,
          session.state == State::Up ? Health::Up : path_after(Health::Unknown, administrative)};
}

}  // namespace

std::string_view name_of(Health path) {
  constexpr auto kNames = std::to_array<std::string_view>({"unknown", "up", "failed", "disabled"});
  return kNames[static_cast<std::size_t>(path)];
}

Feed::Feed(Loop& loop, Registry& registry)
    : loop_{loop},
      registry_{registry},
      holds_{loop,
             [this](SessionIndex index) {
               release_hold(index);
               batch_done();
             }},
      observation_{registry, *this} {
  for (const auto& [index, session] : registry.sessions()) tracks_[index].verdict = first_verdict(session);
}

std::vector<Feed::History> Feed::save() const {
  std::vector<History> histories;
  for (const auto& [index, track] : tracks_) {
    if (track.verdict.path == Health::Up && track.hold == 0s) continue;
    histories.push_back({index, track.verdict.path, track.verdict.diag, track.hold, track.up_since});
  }
  return histories;
}

void Feed::resume(std::span<const History> histories) {
  for (const History& history : histories) {
    const auto found = tracks_.find(history.index);
    if (found == tracks_.end()) continue;
    Track& track = found->second;
    const bool damped = track.verdict.state == State::Up && history.path == Health::Failed;
    track = {{damped ? State::Down : track.verdict.state, history.diag, history.path, damped},
             history.hold,
             history.up_since};
    if (damped) holds_.set(history.index, history.up_since + history.hold);
  }
}

Verdict Feed::verdict(SessionIndex index) const {
  const auto found = tracks_.find(index);
  return found == tracks_.end() ? Verdict{} : found->second.verdict;
}

void Feed::session_configured(const SessionEntry& session) {
  const auto [track, added] = tracks_.try_emplace(session.index(), Track{first_verdict(session)});
  for (FeedListener* listener : listeners_) added ? listener->added(session) : listener->configured(session);
  if (track->second.verdict.damped && !is_damped(session)) release_hold(session.index());
}

void Feed::state_changed(const SessionEntry& session, const StateChange& change) {
  Track& track = tracks_[session.index()];
  if (change.state != State::Up) {
    if (track.verdict.damped) holds_.cancel(session.index());
    if (change.is_failure() && is_damped(session)) {
      if (change.at - track.up_since >= damping_.forget_after) track.hold = {};
      track.hold = std::clamp(track.hold * 2, damping_.hold, damping_.max_hold);
    }
    // Leaving our own AdminDown is administrative too, but ends the disabled time.
    const bool disabled = change.state == State::AdminDown || session.remote_admin_down ||
                          (change.administrative && change.previous == State::Up);
    announce(session, track, {change.state, change.diag, path_after(track.verdict.path, disabled)},
             change.at);
    return;
  }
  track.up_since = change.at;
  if (track.verdict.path == Health::Failed && is_damped(session)) {
    holds_.set(session.index(), change.at + track.hold);
    announce(session, track, {State::Down, track.verdict.diag, Health::Failed, true}, change.at);
  } else {
    announce(session, track, {State::Up, change.diag, Health::Up}, change.at);
  }
}

void Feed::peer_changed(const SessionEntry& session) {
  Track& track = tracks_[session.index()];
  Verdict verdict = track.verdict;
  if (session.state != State::Up) {
    verdict.path = path_after(verdict.path, session.state == State::AdminDown || session.remote_admin_down);
  }
  if (verdict != track.verdict) return announce(session, track, verdict, loop_.now());
  for (FeedListener* listener : listeners_) listener->peer_changed(session);
}

void Feed::session_removed(const SessionEntry& session) {
  holds_.cancel(session.index());
  tracks_.erase(session.index());
  for (FeedListener* listener : listeners_) listener->removed(session);
}

void Feed::batch_done() {
  for (FeedListener* listener : listeners_) listener->flush();
}

void Feed::release_hold(SessionIndex index) {
  holds_.cancel(index);
  announce(*registry_.find(index), tracks_[index], {State::Up, Diag::None, Health::Up}, loop_.now());
}

void Feed::announce(const SessionEntry& session, Track& track, const Verdict& verdict, Instant at) {
  const VerdictChange change{verdict, track.verdict.path, at};
  track.verdict = verdict;
  for (FeedListener* listener : listeners_) listener->changed(session, change);
}

}  // namespace bfdx
