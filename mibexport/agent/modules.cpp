#include "mibexport/agent/modules.h"

namespace bfdx::mib {

Module module_of(ModuleId id) {
  switch (id) {
    case ModuleId::Bfd: return bfd_standard_module();
    case ModuleId::BfdDraft02: return bfd_draft02_module();
    case ModuleId::BfdDraft05: return bfd_draft05_module();
    case ModuleId::BfdCisco: return bfd_cisco_module();
    case ModuleId::BfdJuniper: return bfd_juniper_module();
    case ModuleId::Bgp:
    case ModuleId::BgpOldTraps: return bgp_standard_module();
    case ModuleId::BgpV2: return bgp_v2_module();
    case ModuleId::Ldp: return ldp_module();
    case ModuleId::Bgp4V2: return bgp4v2_module();
    case ModuleId::Interfaces: return interfaces_module();
    case ModuleId::Bfdx: break;
  }
  return bfdx_module();
}

std::vector<RootedModule> companions_of(ModuleId id) {
  if (id == ModuleId::BfdJuniper) return {juniper_extension()};
  if (id == ModuleId::Interfaces) return {interface_extensions()};
  return {};
}

}  // namespace bfdx::mib
