#pragma once

#include "control/registry/session_table.h"

namespace bfdx {

/// Takes every session into the long timers of a restart, or out of them, and waits for the peers' Finals. It
/// goes a few at a time, which spares the peers' queues and leaves the control thread free for failures.
class PaceSetter {
 public:
  /// Gets the sessions that are Up and whose peers have not finished the Poll within the window.
  using Done = std::function<void(const std::vector<SessionIndex>& unanswered)>;

  PaceSetter(asio::io_context& io, SessionTable& table);

  void stretch(Duration window, Done done) { start(true, window, std::move(done)); }
  void restore(Duration window, Done done) { start(false, window, std::move(done)); }
  void cancel() { done_ = {}; }

 private:
  enum class Progress : std::uint8_t { Changed, Waiting, Finished };

  void start(bool stretching, Duration window, Done done);
  void step();
  /// `late` ends every wait.
  Progress advance(const SessionEntry& session, bool late);

  SessionTable& table_;
  bool stretching_ = false;
  Instant deadline_{};
  std::deque<SessionIndex> pending_;
  std::vector<SessionIndex> unanswered_;
  Done done_;
  Alarm stepping_;
};

}  // namespace bfdx
