#pragma once

#include "control/registry/registry.h"

namespace bfdx {

constexpr bool is_operator(OwnerKind kind) { return kind <= OwnerKind::Snmp; }

/// It adjusts a session, and has no view on what it leaves out.
inline bool is_amendment(const Claim& claim) {
  return is_operator(claim.owner.kind) && claim.owner.kind != OwnerKind::Config && !claim.options->added;
}

/// What a session runs with, given its claims in order of precedence: the fastest timers that any asks for,
/// and otherwise the first that gives a value. Short of an operator, it takes every owner to shut it.
/// An operator's amendment changes only what it names, and its overrides win over all of this.
std::shared_ptr<const SessionOptions> merge_options(std::span<const Claim> claims);

/// By a [[session]], or by a section that makes sessions.
inline bool is_configured(const SessionEntry& session) {
  return session.claims.front().owner.kind == OwnerKind::Config;
}

/// The first local address and interface that any claim gives.
SessionKey merge_keys(std::span<const Claim> claims);

/// The key with which `owner` joins a session that is there. Where it can, it is the owners' own, which holds
/// after a reboot too, when the devices may not be there yet.
SessionKey key_to_join(const Registry& registry, const SessionEntry& session, Owner owner);

}  // namespace bfdx
