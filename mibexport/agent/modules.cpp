#include "mibexport/agent/modules.h"

namespace bfdx::mib {

Module module_of(ModuleId id) {
  switch (id) {
    case ModuleId::Bfd: return bfd_standard_module();
    case ModuleId::BfdDraft02: return bfd_draft02_module();
    case ModuleId::BfdDraft05: return bfd_draft05_module();
    case ModuleId::Bgp: return bgp_standard_module();
    case ModuleId::BgpV2: return bgp_v2_module();
    case ModuleId::Ldp: return ldp_module();
    case ModuleId::Bfdx: break;
  }
  return bfdx_module();
}

}  // namespace bfdx::mib
