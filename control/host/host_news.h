#pragma once

#include <vector>

#include "control/host/address_table.h"
#include "dataplane/protocol/prefix.h"

namespace bfdx {

/// What has changed in the host that can matter to a session's path.
struct HostNews {
  /// Each includes those before it.
  enum class Change : std::uint8_t {
    None,
    Listed,      ///< Only `routes` and `neighbours`. From the next on, any path may be another.
    Forwarding,  ///< A rule, a next-hop object, an IPsec policy, or a bridge's forwarding table.
    Address,     ///< Or a label.
    Link,
    Bridge,  ///< A bridge itself, which does not announce every change to its VLANs.
  };

  void note(Change change) { greatest = std::max(greatest, change); }

  Change greatest = Change::None;
  std::vector<IpPrefix> routes;    ///< In any table.
  std::vector<OnLink> neighbours;  ///< Each has a new MAC.
};

}  // namespace bfdx
