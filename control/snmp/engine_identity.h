#pragma once

#include "control/registry/state_file.h"
#include "mibexport/agent/sources.h"

namespace bfdx {

/// Counts this start in snmp.json, and waits for the disk. If that file cannot be used, the identity is a new
/// one: an old one with an old count would let recorded SNMPv3 requests be replayed.
mib::EngineIdentity next_engine_identity(asio::io_context& io, const std::string& state_dir,
                                         std::string& fault);

}  // namespace bfdx
