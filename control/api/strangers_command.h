#pragma once

#include "control/api/command_table.h"
#include "control/registry/strangers.h"

namespace bfdx {

/// show strangers
void add_strangers_command(CommandTable& commands, const Strangers& strangers);

}  // namespace bfdx
