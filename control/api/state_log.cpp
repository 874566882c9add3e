#include "control/api/state_log.h"

#include <spdlog/spdlog.h>

#include "control/api/explain.h"
#include "control/base/text.h"

namespace bfdx {
namespace {

constexpr std::size_t kLinesPerSecond = 20;

}  // namespace

StateLog::StateLog(asio::io_context& io, Registry& registry)
    : writing_{io, [this] { write_lines(); }},
      summary_{io, [this] { summarise(); }},
      observation_{registry, *this} {}

void StateLog::state_changed(const SessionEntry& session, const StateChange& change) {
  const bool up = change.state == State::Up;
  if (!up && change.previous != State::Up) return;
  if (logged_ == kLinesPerSecond) {
    ++(up ? more_up_ : change.is_failure() ? more_failed_ : more_shut_);
    return;
  }
  const SessionRow& row = *session.row;
  std::string text = fmt::format("session {} to {}", row.index, to_string(row.peer));
  if (!is_routed(row.type)) text += fmt::format(" on {}", printable(row.interface.text()));
  if (row.vrf != kDefaultVrf) text += fmt::format(" in VRF {}", printable(row.vrf.text()));
  if (!row.description().empty()) text += fmt::format(" ({})", printable(row.description()));
  text += up ? " is up" : " is down: " + explain_down(session.downs.back());
  lines_.push_back({std::move(text), change.is_failure()});
  // In a later turn, so that routing daemons hear first.
  writing_.within(0s);
  if (logged_++ == 0) summary_.within(1s);
}

void StateLog::write_lines() {
  for (const Line& line : lines_)
    spdlog::log(line.failure ? spdlog::level::warn : spdlog::level::info, line.text);
  lines_.clear();
}

void StateLog::summarise() {
  write_lines();
  if (more_up_ + more_failed_ + more_shut_ != 0) {
    spdlog::log(more_failed_ != 0 ? spdlog::level::warn : spdlog::level::info,
                "in the last second, {} more sessions came up, {} more failed and {} more were shut down",
                more_up_, more_failed_, more_shut_);
  }
  logged_ = more_up_ = more_failed_ = more_shut_ = 0;
}

}  // namespace bfdx
