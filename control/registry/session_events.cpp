// The half of SessionTable that the workers' events drive.
#include "control/registry/session_table.h"

namespace bfdx {
namespace {

/// Observers write after each batch, so the first of many failures is not held up by the last.
constexpr std::size_t kEventBatch = 512;
constexpr std::size_t kDownsKept = 8;
/// A VF asks its PF for its statistics.
constexpr Duration kDeviceAnswers = 60ms;

void begin_spell(SessionEntry& session, Instant at) {
  const SessionView& live = session.row->live;
  const std::uint8_t multiplier = live.status().remote.multiplier;  // Zero if it has failed again by now.
  session.spell = {at, live.control_out(), live.control_in(),
                   multiplier != 0 ? multiplier : session.spell.peer_multiplier};
}

}  // namespace

bool SessionTable::take_events() {
  const std::size_t count = dispatcher_.poll([this](const Event& event) { handle(event); }, kEventBatch);
  if (count != 0) settle();
  return count >= kEventBatch;
}

void SessionTable::pass_on_events() {
  dispatcher_.flush();  // Or the commands would pile up, and all be sent in one step.
  if (dispatcher_.poll([this](const Event& event) { handle(event); }, kEventBatch) == 0) return;
  tell([](SessionObserver& observer) { observer.batch_done(); });
  settling_.within(0s);
}

void SessionTable::settle_long_change() {
  directory_.publish(indexes_.next(), [this] { pass_on_events(); });
  settle();
}

void SessionTable::handle(const Event& event) {
  if (event.kind == Event::Kind::Released) return release_slot(event.slot);
  SessionEntry* found = by_slot_[event.slot];
  if (found == nullptr) return;
  SessionEntry& session = *found;
  switch (event.kind) {
    case Event::Kind::StateChanged: {
      const bool left_up = session.state == State::Up;
      const StateChange change{
          .previous = session.state,
          .state = event.state,
          .diag = event.diag,
          .administrative = left_up ? event.down.administrative
                                    : event.state == State::AdminDown || event.remote_admin_down,
          .at = event.at,
      };
      session.state = event.state;
      session.diag = event.diag;
      session.remote_admin_down = event.remote_admin_down;
      if (left_up) record_down(session, event.down);
      if (event.state == State::Up) begin_spell(session, event.at);
      tell([&](SessionObserver& observer) { observer.state_changed(session, change); });
      // What it kept only for being Up is chosen again.
      if (left_up && (session.resolution.source_outdated || session.claims.front().key.interface.empty())) {
        stale_.add_session(session.index());
        on_unsettled(Unsettled::StalePaths);
      }
      break;
    }
    case Event::Kind::PeerChanged:
      session.remote_admin_down = event.remote_admin_down;
      tell([&](SessionObserver& observer) { observer.peer_changed(session); });
      break;
    case Event::Kind::Misplaced:
      if (can_send(event.worker, session.resolution.path.port))
        dispatcher_.move_if_room(event.slot, event.worker);
      break;
    case Event::Kind::Moved:
      --load_[std::exchange(session.worker, event.worker)];
      ++load_[session.worker];
      ensure_worker_has_port(session);
      break;
    case Event::Kind::Released: break;
  }
}

void SessionTable::record_down(SessionEntry& session, const DownRecord& down) {
  if (session.downs.size() == kDownsKept) session.downs.erase(session.downs.begin());
  Spell spell = session.spell;
  spell.sent = session.row->live.control_out() - spell.sent;
  spell.received = session.row->live.control_in() - spell.received;
  session.downs.push_back({down, 0, spell});
  count_losses(session);
  if (const PortId port = session.resolution.path.port; port != kNoPort && ports_.counts_losses_late(port)) {
    to_recount_.push_back(session.index());
    recounting_.within(kDeviceAnswers);
  }
}

void SessionTable::count_losses(SessionEntry& session) {
  auto& [down, drops, spell] = session.downs.back();
  if (const PortId port = session.resolution.path.port; port != kNoPort)
    drops = ports_.losses_since(port, down.at - down.silence);
  dispatcher_.fabric().store.cold(session.slot).record.last_down_queue_drops.set(drops);
}

void SessionTable::recount_losses() {
  for (const SessionIndex index : std::exchange(to_recount_, {})) {
    const auto found = sessions_.find(index);
    if (found != sessions_.end() && !found->second.downs.empty()) count_losses(found->second);
  }
}

void SessionTable::release_slot(Slot slot) {
  const auto closed = closing_keys_.extract(slot);
  if (!closed) return;  // The daemon is stopping, and readers may still look at it.
  if (const Slot* latest = closing_.find_exactly(closed.mapped()); latest != nullptr && *latest == slot) {
    closing_.erase(closed.mapped());
  }
  directory_.when_unread([this, slot] { dispatcher_.recycle(slot); });
}

}  // namespace bfdx
