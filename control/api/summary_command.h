#pragma once

#include "control/api/change_history.h"
#include "control/api/cleared_counters.h"
#include "control/api/command_table.h"
#include "dataplane/status/directory.h"

namespace bfdx {

/// show summary: all sessions in a reply of bounded size.
void add_summary_command(CommandTable& commands, const Registry& registry, const Directory& directory,
                         const ChangeHistory& history, const std::function<std::size_t()>& unprotected,
                         ClearedCounters& cleared);

}  // namespace bfdx
