#pragma once

#include "control/api/cleared_counters.h"
#include "control/api/command_table.h"
#include "control/registry/operator_sessions.h"

namespace bfdx {

class PortSet;

/// show sessions, show session
void add_show_commands(CommandTable& commands, const Config& config, const Registry& registry,
                       const ClearedCounters& cleared);
/// show ports, show workers
void add_engine_commands(CommandTable& commands, const Config& config, PortSet& ports,
                         ClearedCounters& cleared);
/// add, set, delete
void add_edit_commands(CommandTable& commands, const Config& config, const Registry& registry,
                       OperatorSessions& sessions);

}  // namespace bfdx
