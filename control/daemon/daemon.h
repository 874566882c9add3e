#pragma once

#include <string>

namespace bfdx {

/// Runs until SIGTERM or SIGINT. Throws std::runtime_error if it cannot start.
void run_daemon(const std::string& config_path);

}  // namespace bfdx
