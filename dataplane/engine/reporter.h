#pragma once

#include <utility>

#include "dataplane/engine/fabric.h"

namespace bfdx {

/// Tells the control thread what a worker's sessions did, and loses nothing when the event ring is full.
///
/// Each session remembers what was last reported. While there is no room it waits in a backlog, and the
/// difference is reported later, with one Down and one Up for every time that it left and regained Up.
class Reporter {
 public:
  Reporter(const SessionStore& store, Mailbox& mailbox, WorkerId id)
      : store_{store}, mailbox_{mailbox}, id_{id} {}

  /// Reports what differs between the session's published status and its ReportState.
  void report(Slot slot, Instant now);
  /// For an event that is not worth keeping. Returns whether there was room.
  bool offer(const Event& event);
  void announce(const Caller& caller) { doorbell_ |= mailbox_.callers.push(caller); }

  bool has_backlog() const { return first_ != kNoSlot; }
  void work_off_backlog(Instant now);
  /// Whether an event was added since take_doorbell().
  bool wants_doorbell() const { return doorbell_; }
  void take_doorbell() { doorbell_ = false; }

 private:
  bool catch_up(Slot slot, Instant now);
  bool replay_downs(Slot slot, const SessionStatus& status);
  bool tell(const Event& event);

  const SessionStore& store_;
  Mailbox& mailbox_;
  WorkerId id_;
  Slot first_ = kNoSlot;
  Slot last_ = kNoSlot;
  bool doorbell_ = false;
};

}  // namespace bfdx
