#include "control/registry/load_keeper.h"

#include <spdlog/spdlog.h>

namespace bfdx {

LoadKeeper::LoadKeeper(asio::io_context& io, Dispatcher& dispatcher, SessionTable& table)
    : dispatcher_{dispatcher}, table_{table}, alarm_{io, [this] { run_round(); }} {
  alarm_.within(0s);
}

void LoadKeeper::run_round() {
  const Instant now = std::chrono::steady_clock::now();
  const Budget& budget = dispatcher_.budget();
  dispatcher_.balance(now);
  if (!dispatcher_.caught_up()) table_.settle();
  alarm_.within(budget.pause());

  if (now < next_look_) return;
  const std::size_t slowed = budget.slowed();
  if (slowed > logged_ + logged_ / 10) {
    spdlog::warn(budget.advice());
  } else if (slowed == 0 && logged_ != 0) {
    spdlog::info("every session has its own timers again");
  } else {
    return;
  }
  logged_ = slowed;
  next_look_ = now + 2s;
}

}  // namespace bfdx
