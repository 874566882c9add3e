#include "control/routing/leases.h"

#include <algorithm>

namespace bfdx {

Leases::Leases(Loop& loop, Registry& registry)
    : loop_{loop},
      registry_{registry},
      ends_{loop, [this](const Lease& lease) { registry_.release(lease.second, lease.first); }} {}

SessionIndex Leases::claim(Owner owner, const SessionRequest& request) {
  const SessionIndex index = registry_.claim(owner, request);
  for (;;) {
    const auto next = ends_.pending().lower_bound({index, {owner.kind, 0}});
    if (next == ends_.pending().end()) return index;
    const auto [session, former] = next->first;
    if (session != index || former.kind != owner.kind) return index;
    ends_.cancel({index, former});
    if (former != owner) registry_.release(former, index);
  }
}

void Leases::release_after(Owner owner, SessionIndex index, Duration delay) {
  ends_.set({index, owner}, loop_.now() + delay);
}

void Leases::shorten(Owner owner, SessionIndex index, Duration delay) {
  const auto found = ends_.pending().find({index, owner});
  if (found != ends_.pending().end() && found->second > loop_.now() + delay)
    release_after(owner, index, delay);
}

void Leases::shorten_all(OwnerKind kind, Duration delay) {
  for (const auto& [lease, end] : std::map{ends_.pending()}) {
    if (lease.second.kind == kind) shorten(lease.second, lease.first, delay);
  }
}

std::size_t Leases::lingering(OwnerKind kind) const {
  return std::ranges::count(ends_.pending(), kind, [](const auto& end) { return end.first.second.kind; });
}

}  // namespace bfdx
