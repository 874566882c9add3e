#include "control/api/change_history.h"

namespace bfdx {

DownCause down_cause(const DownRecord& down) {
  switch (down.diag) {
    case Diag::DetectionExpired: return DownCause::DetectionExpired;
    case Diag::EchoFailed: return DownCause::EchoFailed;
    case Diag::PathDown: return DownCause::PathDown;
    case Diag::AdminDown: return DownCause::AdminDown;
    default: return down.administrative ? DownCause::NeighborAdminDown : DownCause::NeighborDown;
  }
}

void ChangeHistory::state_changed(const SessionEntry& session, const StateChange& change) {
  if (change.state == State::Up) ++counts_.ups;
  if (change.previous != State::Up) return;
  const PastDown& down = session.downs.back();
  ++counts_.downs[static_cast<std::size_t>(down_cause(down.record))];
  if (latest_downs_.size() == kDownsKept) latest_downs_.pop_back();
  latest_downs_.push_front({session.index(), session.row->peer,
                            InterfaceName{registry_.port_name(session.row->port)}, session.row->interface,
                            down});
}

}  // namespace bfdx
