#include "mibexport/agent/modules.h"

namespace bfdx::mib {

Module module_of(ModuleId id) {
  switch (id) {
    case ModuleId::Bfd: return bfd_standard_module();
    case ModuleId::BfdDraft02: return bfd_draft02_module();
    case ModuleId::BfdDraft05: return bfd_draft05_module();
    default: break;
  }
  return bfdx_module();
}

PerModule<OidList> default_roots() {
  // net-snmp's range for local use.
  const auto local = [](SubId id) { return OidList{1, 3, 6, 1, 4, 1, 8072, 9999, 9999, id}; };
  PerModule<OidList> roots;
  roots[ModuleId::Bfd] = {1, 3, 6, 1, 2, 1, 222};
  roots[ModuleId::Bfdx] = local(1);
  roots[ModuleId::BfdDraft02] = local(2);
  roots[ModuleId::BfdDraft05] = local(3);
  return roots;
}

}  // namespace bfdx::mib
