#pragma once

#include <optional>
#include <string>

#include "dataplane/protocol/time.h"

namespace bfdx::cli {

struct TopOptions {
  std::string socket;
  bool json = false;
  Duration interval = 1s;
  /// Frames to print, or 0 for no end. Without it, a terminal gets the live view and anything else one frame.
  std::optional<unsigned> count;
};

/// Throws std::runtime_error if the daemon cannot be reached at first. Later it waits for the daemon to
/// return.
void run_top(const TopOptions& options);

}  // namespace bfdx::cli
