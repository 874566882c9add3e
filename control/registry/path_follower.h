#pragma once

#include "control/registry/reception_keeper.h"

namespace bfdx {

/// Works out sessions' paths again after the host has changed. Each multihop peer costs a question to the
/// kernel, so a round is cut into steps, and never holds up the report of a failure.
class PathFollower {
 public:
  PathFollower(asio::io_context& io, SessionTable& table, ReceptionKeeper& reception);

  /// Only the table's stale paths, and the reception. They do not wait for a round of all sessions.
  void follow_stale() { stale_.want(); }
  void follow_all() { all_.want(); }
  /// For a change to a port. Single-hop sessions hear of it before this returns.
  void follow_now();

 private:
  /// After each, they rest for nine times as long, up to a second, however fast the host changes.
  class Rounds {
   public:
    /// `work` goes on until the deadline, and returns whether the round has more.
    Rounds(asio::io_context& io, std::function<void()> begin, std::function<bool(Instant deadline)> work);

    void want();
    void want_with_no_rest();

   private:
    void begin_round();
    void step();

    std::function<void()> begin_;
    std::function<bool(Instant)> work_;
    Alarm beginning_;
    Alarm stepping_;
    bool running_ = false;
    bool urgent_ = false;  ///< The next round is not to wait.
    bool wanted_ = false;
    Instant rested_at_{};
  };

  void begin_all();
  bool work_on_all(Instant deadline);
  void begin_stale();

  SessionTable& table_;
  ReceptionKeeper& reception_;
  SessionIndex resume_at_ = 0;
  Rounds all_;
  Rounds stale_;
};

}  // namespace bfdx
