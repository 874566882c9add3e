#pragma once

#include "control/base/alarm.h"
#include "control/registry/registry.h"

namespace bfdx {

/// Logs sessions that come Up or leave it. Past a few in a second, it logs how many more there were.
class StateLog final : SessionObserver {
 public:
  StateLog(asio::io_context& io, Registry& registry);
  ~StateLog() override { summarise(); }
  StateLog(const StateLog&) = delete;
  StateLog& operator=(const StateLog&) = delete;

 private:
  struct Line {
    std::string text;
    bool failure;
  };

  void state_changed(const SessionEntry& session, const StateChange& change) override;
  void write_lines();
  void summarise();

  Alarm writing_;
  Alarm summary_;
  std::vector<Line> lines_;
  std::size_t logged_ = 0;
  std::size_t more_up_ = 0;
  std::size_t more_failed_ = 0;
  std::size_t more_shut_ = 0;
  Observation observation_;
};

}  // namespace bfdx
