#pragma once

#include "control/api/command_table.h"
#include "control/config/config.h"
#include "control/registry/registry.h"

namespace bfdx {

/// show config
void add_config_command(CommandTable& commands, const Config& config, const Registry& registry);

}  // namespace bfdx
