#include "dataplane/engine/reporter.h"

namespace bfdx {
namespace {

constexpr int kBacklogBatch = 32;

}  // namespace

void Reporter::report(Slot slot, Instant now) {
  ReportState& told = store_.cold(slot).report;
  if (told.in_backlog || (!has_backlog() && catch_up(slot, now))) return;
  mailbox_.record.events_delayed.add(1);
  told.in_backlog = true;
  told.next_in_backlog = kNoSlot;
  (has_backlog() ? store_.cold(last_).report.next_in_backlog : first_) = slot;
  last_ = slot;
}

void Reporter::work_off_backlog(Instant now) {
  for (int i = 0; i < kBacklogBatch && has_backlog(); ++i) {
    // Once its last event is out, the slot is no longer ours to read.
    ReportState& told = store_.cold(first_).report;
    const Slot next = told.next_in_backlog;
    told.in_backlog = false;
    if (!catch_up(first_, now)) {
      told.in_backlog = true;
      return;
    }
    first_ = next;
  }
}

bool Reporter::offer(const Event& event) {
  const bool sent = mailbox_.events.push(event);
  doorbell_ |= sent;
  return sent;
}

bool Reporter::tell(const Event& event) {
  if (!offer(event)) return false;
  ReportState& told = store_.cold(event.slot).report;
  ++told.events;
  told.state = event.state;
  return true;
}

bool Reporter::replay_downs(Slot slot, const SessionStatus& status) {
  ReportState& told = store_.cold(slot).report;
  for (; told.downs != status.down_count; ++told.downs) {
    const Instant up_at = std::min(status.last_up, status.last_down.at);
    if (told.state != State::Up && !tell({.state = State::Up, .slot = slot, .at = up_at})) return false;
    DownRecord down = status.last_down;
    if (told.downs + 1 != status.down_count) {
      // Only the last record is kept. An earlier failure must still not pass for an AdminDown.
      const bool failed = told.overwritten_failure != Diag::None;
      down = {.at = down.at,
              .diag = failed ? told.overwritten_failure : Diag::NeighborDown,
              .administrative = !failed};
      down.blame = down.blame_by_diagnostics();
    }
    const bool ours = down.diag == Diag::AdminDown;
    const Event event{.state = ours ? State::AdminDown : State::Down,
                      .diag = down.diag,
                      .remote_admin_down = down.administrative && !ours,
                      .slot = slot,
                      .at = down.at,
                      .down = down};
    if (!tell(event)) return false;
  }
  told.overwritten_failure = Diag::None;
  return true;
}

bool Reporter::catch_up(Slot slot, Instant now) {
  ColdSession& cold = store_.cold(slot);
  ReportState& told = cold.report;
  if (told.moved && !offer({.kind = Event::Kind::Moved, .slot = slot, .worker = id_})) return false;
  told.moved = false;

  const SessionStatus status = cold.record.status.as_set();
  if (!replay_downs(slot, status)) return false;
  if (told.state != status.state || told.peer_changed) {
    const Event event{
        .kind = told.state != status.state ? Event::Kind::StateChanged : Event::Kind::PeerChanged,
        .state = status.state,
        .diag = status.diag,
        .remote_admin_down = status.remote.state == State::AdminDown,
        .slot = slot,
        .at = status.state == State::Up ? status.last_up : now};
    if (!tell(event)) return false;
    told.peer_changed = false;
  }
  return !told.released || offer({.kind = Event::Kind::Released, .slot = slot});
}

}  // namespace bfdx
