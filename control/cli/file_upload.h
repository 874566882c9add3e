#pragma once

#include "control/cli/daemon_link.h"

namespace bfdx::cli {

/// Sends the file at `path`, or standard input for "-", in as many requests of `command` as it takes.
/// Returns the last result, as JSON.
std::string upload_file(DaemonLink& link, std::string_view command, const std::string& path);

}  // namespace bfdx::cli
