#pragma once

#include <optional>

#include "dataplane/status/directory.h"

namespace bfdx {

/// The longest gap between the peer's packets as a share of the detection time. Nothing unless the session is
/// Up and expects periodic packets.
std::optional<double> gap_ratio(const SessionRow& row, const SessionStatus& status);

/// Walks the sessions by index, a few at a time, and holds nothing in between. For any thread that is
/// registered with RCU.
class SessionCursor {
 public:
  /// Visits up to `most` more. Returns whether any are left.
  bool advance(const Directory& directory, std::size_t most,
               const std::function<void(const SessionRow&)>& visit);

 private:
  SessionIndex last_ = 0;
};

/// What one walk learns of all sessions.
struct SessionSurvey {
  struct Gap {
    double ratio;
    SessionIndex index;
  };

  void count(const SessionRow& row);

  std::size_t gaps_wanted = 1;
  std::array<std::uint64_t, 4> in_state{};  ///< By State.
  std::vector<Gap> widest_gaps;             ///< The widest first.
};

}  // namespace bfdx
