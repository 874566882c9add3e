#pragma once

#include "control/config/config.h"
#include "control/registry/registry.h"
#include "mibexport/bfd/editor.h"

/// Between what a manager has set and what the registry is asked for.
namespace bfdx {

inline constexpr Owner kSnmpOwner{OwnerKind::Snmp};

/// For a row that is not inactive. Throws InputError for a session that the config file could not have.
SessionRequest request_of(SessionIndex index, const mib::ManagedRow& row, const Registry& registry,
                          const Config& config);

/// For a session on which SNMP has a claim.
mib::ManagedRow managed_row_of(const SessionEntry& session, mib::Storage storage);

}  // namespace bfdx
