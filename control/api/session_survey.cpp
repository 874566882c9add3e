#include "control/api/session_survey.h"

#include <algorithm>

namespace bfdx {

std::optional<double> gap_ratio(const SessionRow& row, const SessionStatus& status) {
  if (status.state != State::Up || status.demand_active || status.detection_time == 0s) return std::nullopt;
  return std::chrono::duration<double>{row.live.received->longest_gap.get()} / status.detection_time;
}

bool SessionCursor::advance(const Directory& directory, std::size_t most,
                            const std::function<void(const SessionRow&)>& visit) {
  const rcu::ReadLock lock;
  const Listing::Rows& rows = directory.read(lock).by_index;
  auto next = std::ranges::upper_bound(rows, last_, {}, &SessionRow::index);
  for (; most != 0 && next != rows.end(); --most, ++next) {
    visit(**next);
    last_ = (*next)->index;
  }
  return next != rows.end();
}

void SessionSurvey::count(const SessionRow& row) {
  const SessionStatus status = row.live.status();
  ++in_state[static_cast<std::size_t>(status.state)];
  const auto ratio = gap_ratio(row, status);
  if (!ratio) return;
  widest_gaps.insert(std::ranges::upper_bound(widest_gaps, *ratio, std::greater{}, &Gap::ratio),
                     {*ratio, row.index});
  if (widest_gaps.size() > gaps_wanted) widest_gaps.pop_back();
}

}  // namespace bfdx
