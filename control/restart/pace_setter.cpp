#include "control/restart/pace_setter.h"

namespace bfdx {
namespace {

constexpr Duration kStep = 2ms;
/// Those that send less often than this outlast a usual restart as they are.
constexpr Duration kInitiatorsHear = 1200ms;
constexpr std::size_t kChangesPerStep = 200;
constexpr std::size_t kVisitsPerStep = 1000;

}  // namespace

PaceSetter::PaceSetter(asio::io_context& io, SessionTable& table)
    : table_{table}, stepping_{io, [this] { step(); }} {}

void PaceSetter::start(bool stretching, Duration window, Done done) {
  table_.set_window(window, stretching);
  stretching_ = stretching;
  done_ = std::move(done);
  unanswered_.clear();
  pending_.clear();
  for (const auto& [index, session] : table_.sessions()) pending_.push_back(index);
  const auto steps = static_cast<Duration::rep>(pending_.size() / kChangesPerStep);
  deadline_ = std::chrono::steady_clock::now() + window + 2 * steps * kStep;
  stepping_.within(stretching && table_.reflects ? kInitiatorsHear : 0s);
}

void PaceSetter::step() {
  if (!done_) return;
  const bool late = std::chrono::steady_clock::now() > deadline_;
  // Until then a session's status may be about its earlier settings.
  if (!table_.workers_caught_up() && !late) return stepping_.within(kStep);

  std::size_t changes = 0;
  for (std::size_t visits = std::min(pending_.size(), kVisitsPerStep);
       visits != 0 && changes < kChangesPerStep; --visits) {
    const SessionEntry* session = table_.find(pending_.front());
    pending_.pop_front();
    const Progress progress = session == nullptr ? Progress::Finished : advance(*session, late);
    if (progress != Progress::Finished) pending_.push_back(session->index());
    if (progress == Progress::Changed) ++changes;
  }
  if (!pending_.empty()) return stepping_.within(kStep);
  pending_.shrink_to_fit();
  std::exchange(done_, {})(std::exchange(unanswered_, {}));
}

PaceSetter::Progress PaceSetter::advance(const SessionEntry& session, bool late) {
  const SessionStatus status = session.row->live.status();
  const bool up = status.state == State::Up;
  if (stretching_ != (session.pace == Pace::Stretched)) {
    // Fast timers wait for the Final of the Poll that a resumed session starts with.
    if (!stretching_ && up && !status.agreed && !late) return Progress::Waiting;
    table_.set_pace(session.index(), stretching_ ? Pace::Stretched : Pace::Returning);
    return Progress::Changed;
  }
  if (up && !status.agreed) {
    if (!late) return Progress::Waiting;
    unanswered_.push_back(session.index());
  }
  if (session.pace == Pace::Returning) table_.set_pace(session.index(), Pace::Normal);
  return Progress::Finished;
}

}  // namespace bfdx
