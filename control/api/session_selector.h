#pragma once

#include "control/base/section.h"
#include "control/registry/registry.h"
#include "dataplane/port/port_config.h"

namespace bfdx {

/// The keys of a request that pick sessions: index, peer, local, port, vlan and multihop. All are optional.
class SessionSelector {
 public:
  SessionSelector(Section& request, std::span<const PortConfig> ports);

  bool matches(const SessionEntry& session) const;
  /// Null if none matches. Throws InputError if several do, or if neither index nor peer was given.
  const SessionEntry* find_one(const Registry& registry) const;
  /// Throws InputError unless exactly one matches.
  const SessionEntry& one(const Registry& registry) const;
  const IpAddress& peer() const { return key_.peer; }

 private:
  SessionKey key_;
  std::optional<bool> multihop_;
  SessionIndex index_;
};

}  // namespace bfdx
