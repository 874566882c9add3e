#pragma once

#include <algorithm>

#include "dataplane/engine/discriminators.h"

namespace bfdx {

/// Lets the kernel drop control packets that can name no session. One passes if
/// (Your Discriminator * factor ^ mask) <= highest.
struct Sieve {
  std::uint32_t factor = 1;
  std::uint32_t mask = 0;
  std::uint32_t highest = 0;
  bool passes_zero = true;

  /// For the slots before `end`.
  static Sieve of(const Discriminators& discriminators, Slot end, bool passes_zero) {
    return {discriminators.factor(), discriminators.mask(),
            std::max(end, 1U) * discriminators.uses_per_slot() - 1, passes_zero};
  }

  bool operator==(const Sieve&) const = default;
};

}  // namespace bfdx
