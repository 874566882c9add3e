#pragma once

#include "control/registry/registry.h"
#include "control/routing/io/deadlines.h"

namespace bfdx {

/// Consumers' claims on sessions. One that is given up lasts a while, so that a daemon that restarts finds
/// its sessions still Up.
class Leases {
 public:
  Leases(Loop& loop, Registry& registry);

  /// As Registry::claim. It replaces the claims of the same kind that were given up on that session.
  SessionIndex claim(Owner owner, const SessionRequest& request);
  void release_after(Owner owner, SessionIndex index, Duration delay);
  /// Brings forward the end of a claim that was given up.
  void shorten(Owner owner, SessionIndex index, Duration delay);
  void shorten_all(OwnerKind kind, Duration delay);
  /// How many claims of this kind were given up and still last.
  std::size_t lingering(OwnerKind kind) const;

 private:
  using Lease = std::pair<SessionIndex, Owner>;

  Loop& loop_;
  Registry& registry_;
  Deadlines<Lease> ends_;
};

}  // namespace bfdx
