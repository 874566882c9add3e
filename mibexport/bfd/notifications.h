#pragma once

#include "mibexport/agent/notification.h"

namespace bfdx::mib {

/// The same thing happened to every index from `first.index` to `last`.
struct TransitionRange {
  Transition first;
  SessionIndex last = 0;
};

/// Each session's transitions stay in order.
std::vector<TransitionRange> coalesce(std::span<const Transition> transitions);
Notification notification_of(const TransitionRange& range, ModuleId module);

}  // namespace bfdx::mib
