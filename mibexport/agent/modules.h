#pragma once

#include "mibexport/agent/options.h"
#include "mibexport/table/module.h"

namespace bfdx::mib {

Module module_of(ModuleId id);

Module bfd_standard_module();
Module bfd_draft02_module();
Module bfd_draft05_module();
Module bgp_standard_module();
Module bgp_v2_module();
Module ldp_module();
Module bfdx_module();

/// What an agent of its own must say about itself, and a subagent must leave to its master.
Module system_module();
Module snmp_engine_module();
inline constexpr auto kSystemRoot = std::to_array<SubId>({1, 3, 6, 1, 2, 1, 1});
inline constexpr auto kSnmpEngineRoot = std::to_array<SubId>({1, 3, 6, 1, 6, 3, 10, 2, 1});

}  // namespace bfdx::mib
