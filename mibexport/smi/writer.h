#pragma once

#include "mibexport/table/module.h"

namespace bfdx::mib {

/// One module in SMIv2 (RFC 2578 to 2580). Its root must lie under enterprises.
std::string write_module(const RootedModule& rooted);

/// The names and types of all `modules` in one that imports nothing, for net-snmp on a host with no IETF
/// files. It is no valid SMI.
std::string write_names(std::span<const RootedModule> modules);

}  // namespace bfdx::mib
