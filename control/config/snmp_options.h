#pragma once

#include "control/base/section.h"
#include "mibexport/agent/options.h"

namespace bfdx {

/// Takes [snmp] from the top level of the file. Nothing: no agent runs.
std::optional<mib::AgentOptions> read_snmp_options(Section& file);
/// Adds the section, resolved and without secrets, to what `bfdxd --check` prints.
void describe_snmp_options(const mib::AgentOptions& options, Value& file);

}  // namespace bfdx
