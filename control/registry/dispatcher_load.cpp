// The part of Dispatcher that joins the budget to the workers.
#include <cmath>

#include "control/registry/dispatcher.h"

namespace bfdx {

Budget::Actions Dispatcher::budget_actions() {
  return {.retime = [this](Slot slot) { retime(slot); },
          .move =
              [this](Slot slot, WorkerId to) {
                if (moving_.contains(slot)) return false;
                move(slot, to);
                return true;
              },
          .pace_of_peer = [this](Slot slot) { return pace_of_peer(slot); }};
}

command::Retime Dispatcher::timers_of(Slot slot) const {
  const Appetite allowed = budget_.allowed(slot);
  return {slot, allowed.tx, allowed.rx, allowed.echo_tx, allowed.echo_rx};
}

void Dispatcher::retime(Slot slot) {
  if (moving_.contains(slot)) {
    moving_[slot].emplace_back([this, slot] { retime(slot); });
  } else if (!slots_[slot].closing) {
    send(slots_[slot].worker, timers_of(slot));
  }
}

Interval Dispatcher::pace_of_peer(Slot slot) const {
  const Appetite& ours = budget_.wanted(slot);
  const SessionView live = fabric_.store.view(slot);
  const Remote theirs = live.status().remote;
  Interval pace =
      std::min(std::max(ours.tx, theirs.required_min_rx), std::max(ours.rx, theirs.desired_min_tx));
  if (ours.echo_tx != 0us && theirs.required_min_echo_rx != 0us)
    pace = std::min(pace, std::max(ours.echo_tx, theirs.required_min_echo_rx));
  if (ours.echo_rx != 0us && live.record->echo_looped.get() != 0) pace = std::min(pace, ours.echo_rx);
  return pace;
}

void Dispatcher::move_if_room(Slot slot, WorkerId to) {
  if (budget_.can_relocate(slot, to)) move(slot, to);
}

void Dispatcher::balance(Instant now) {
  const auto workers = static_cast<WorkerId>(channels_.size());
  for (WorkerId worker = 0; worker < workers; ++worker)
    budget_.measure(worker, LoadMeter::Reading::of(fabric_.mailboxes[worker]->record, now));
  budget_.balance(now);
  for (WorkerId worker = 0; worker < workers; ++worker) {
    Mailbox& mailbox = *fabric_.mailboxes[worker];
    mailbox.spacing.set(budget_.spacing(worker));
    mailbox.record.load_percent.set(std::lround(100 * budget_.load(worker)));
    mailbox.record.slowed_sessions.set(budget_.slowed(worker));
  }
}

}  // namespace bfdx
