#pragma once

#include "control/registry/reception_keeper.h"

namespace bfdx {

/// Works out every session's path again after the host has changed. Each multihop peer costs a question to
/// the kernel, so a round is cut into steps, and never holds up the report of a failure.
class PathFollower {
 public:
  PathFollower(asio::io_context& io, SessionTable& table, ReceptionKeeper& reception);

  /// After a round the thread rests for nine times as long, up to a second, however fast the host changes.
  void follow_soon();
  /// For a change to a port. Single-hop sessions hear of it before this returns.
  void follow_now();

 private:
  void begin_round();
  void step();

  SessionTable& table_;
  ReceptionKeeper& reception_;
  Alarm beginning_;
  Alarm stepping_;
  std::optional<SessionIndex> resume_at_;  ///< Empty between rounds.
  bool urgent_ = false;                    ///< The next round is not to wait.
  bool wanted_ = false;
  Instant rested_at_{};
};

}  // namespace bfdx
