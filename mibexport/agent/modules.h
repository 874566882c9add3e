#pragma once

#include "mibexport/agent/options.h"
#include "mibexport/table/module.h"

namespace bfdx::mib {

Module module_of(ModuleId id);
/// What is served with a module, but lies under another root.
std::vector<RootedModule> companions_of(ModuleId id);
/// What an agent of its own must say about itself, and a subagent must leave to its master.
std::vector<RootedModule> agent_groups();

inline constexpr auto kColdStart = std::to_array<SubId>({1, 3, 6, 1, 6, 3, 1, 1, 5, 1});

Module bfd_standard_module();
Module bfd_draft02_module();
Module bfd_draft05_module();
Module bgp_standard_module();
Module bgp_v2_module();
Module ldp_module();
Module bfdx_module();
Module bfd_cisco_module();
Module bfd_juniper_module();
RootedModule juniper_extension();
Module bgp4v2_module();
Module interfaces_module();
RootedModule interface_extensions();

}  // namespace bfdx::mib
