#pragma once

#include <algorithm>

#include "dataplane/protocol/time.h"

namespace bfdx {

/// Gives out turns: `Burst` at once after a quiet time, and then one for each `spacing`.
template <int Burst>
class Pacer {
 public:
  /// Not after `now` if there is no need to wait.
  Instant next_turn() const { return next_; }

  Instant take_turn(Instant now, Duration spacing) {
    const Instant turn = std::max(next_, now - (Burst - 1) * spacing);
    next_ = turn + spacing;
    return std::max(turn, now);
  }

 private:
  Instant next_{};
};

}  // namespace bfdx
