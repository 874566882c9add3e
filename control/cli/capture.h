#pragma once

#include "control/base/value.h"

namespace bfdx::cli {

struct CaptureOptions {
  std::string socket;
  std::string path;         ///< "-" is standard output.
  std::uint64_t count = 0;  ///< Zero: until interrupted.
};

/// `request` picks the peer.
void run_capture(const CaptureOptions& options, Value request);

}  // namespace bfdx::cli
