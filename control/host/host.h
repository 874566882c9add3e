#pragma once

#include "control/host/host_state.h"

namespace bfdx {

/// The kernel's view of the network, as path resolution needs it.
class Host {
 public:
  virtual ~Host() = default;

  virtual const HostState& state() const = 0;
  /// The route that the kernel would use. `local` may be empty, and `interface` zero.
  virtual std::optional<Route> route(const IpAddress& peer, const IpAddress& local, IfIndex interface) = 0;
  /// Makes the kernel resolve a neighbour, or treat its entry as in use. It never sees our packets do so.
  virtual void use_neighbour(const HostState::OnLink& key) = 0;
  virtual void add_static_neighbour(const HostState::OnLink& key, const MacAddress& mac) = 0;
  /// Makes the kernel check a neighbour that it believes reachable.
  virtual void doubt_neighbour(const HostState::OnLink& key) = 0;
};

}  // namespace bfdx
