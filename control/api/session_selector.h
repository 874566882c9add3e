#pragma once

#include "control/base/section.h"
#include "control/registry/registry.h"
#include "dataplane/port/port_config.h"

namespace bfdx {

/// The keys of a request that pick sessions: index, peer and those of kKeyFields. All are optional.
class SessionSelector {
 public:
  SessionSelector(Section& request, std::span<const PortConfig> ports, const Registry& registry);

  bool matches(const SessionEntry& session) const;
  /// Whether the request has none of those keys.
  bool matches_any() const { return key_ == SessionKey{} && !type_ && index_ == 0; }
  /// Null if none matches. Throws InputError if several do, or if neither index nor peer was given.
  const SessionEntry* find_one() const;
  /// Throws InputError unless exactly one matches.
  const SessionEntry& one() const;
  bool names_index() const { return index_ != 0; }
  const IpAddress& peer() const { return key_.peer; }

 private:
  bool is_on_interface(const SessionEntry& session) const;

  const Registry& registry_;
  SessionKey key_;
  std::optional<SessionType> type_;
  SessionIndex index_;
};

}  // namespace bfdx
