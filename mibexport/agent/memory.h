#pragma once

#include <utility>

#include "mibexport/bfd/session_rows.h"

namespace bfdx::mib {

/// What managers have set. It outlives a change of the agent's options.
class Memory {
 public:
  explicit Memory(const Sources& sources)
      : sessions{sources.editor == nullptr ? ManagedRows{} : sources.editor->restored()} {
    if (sources.all_shut) switches.admin_status = AdminStatus::AdminDown;
  }

  /// A module's switch stays as a manager left it, unless its start value has changed.
  void follow(const AgentOptions& options) {
    for (const ModuleId id : kModules) {
      // bfdx's module speaks only of other modules' notifications, so it has no switch of its own.
      const bool start = options.serves(id) && (options.notifications || id == ModuleId::Bfdx);
      if (std::exchange(start_values_[id], start) != start) switches.notify[id] = start;
    }
  }

  Switches switches;
  SessionRows sessions;
  bool announced = false;  ///< coldStart has been sent.

 private:
  PerModule<bool> start_values_{};
};

}  // namespace bfdx::mib
