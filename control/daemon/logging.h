#pragma once

#include "control/config/log_level.h"

namespace bfdx {

/// Sends spdlog's output to standard error from a thread of its own, so that a full pipe holds up nothing.
/// Under journald each line carries its priority in place of the time.
class Logging {
 public:
  Logging();
  ~Logging();
  Logging(const Logging&) = delete;
  Logging& operator=(const Logging&) = delete;

  static void set_level(LogLevel level);
  /// Moves the logging thread onto the calling thread's CPUs, which keeps it off the workers'.
  static void follow_caller();
};

}  // namespace bfdx
