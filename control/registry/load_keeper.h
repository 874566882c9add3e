#pragma once

#include "control/registry/session_table.h"

namespace bfdx {

/// Runs the budget's rounds, and logs when sessions are slowed and when none is any more.
class LoadKeeper {
 public:
  LoadKeeper(asio::io_context& io, Dispatcher& dispatcher, SessionTable& table);

 private:
  void run_round();

  Dispatcher& dispatcher_;
  SessionTable& table_;
  Alarm alarm_;
  std::size_t logged_ = 0;
  Instant next_look_{};
};

}  // namespace bfdx
