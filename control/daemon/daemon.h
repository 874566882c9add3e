#pragma once

#include <string>

namespace bfdx {

/// Runs until SIGTERM or SIGINT. A restart executes the program again, with `arguments`.
/// Throws std::runtime_error if it cannot start.
void run_daemon(const std::string& config_path, char** arguments);

}  // namespace bfdx
