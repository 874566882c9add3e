#pragma once

#include "control/daemon/services.h"

namespace bfdx {

/// Joins the consumers to the daemon.
class Consumers {
 public:
  explicit Consumers(Services& /*services*/) {}

  /// The config has been replaced.
  void reload() {}
  /// The daemon is about to send AdminDown on every session, and waits a moment for `done`.
  void stop(const std::function<void()>& done) { done(); }
};

}  // namespace bfdx
