#pragma once

#include "control/api/command_table.h"
#include "control/registry/operator_sessions.h"
#include "control/registry/port_set.h"
#include "dataplane/status/directory.h"

namespace bfdx {

/// What the daemon lends to the parts that it starts. It all outlives them. Only `directory` and the workers'
/// records may be read from another thread.
struct Services {
  asio::io_context& io;
  const Config& config;  ///< Its contents are replaced by a reload.
  Registry& registry;
  const Directory& directory;
  OperatorSessions& operator_sessions;
  PortSet& ports;
  CommandTable& commands;
};

}  // namespace bfdx
