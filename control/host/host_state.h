#pragma once

#include "control/host/host_news.h"
#include "control/host/link_table.h"

namespace bfdx {

enum class NeighbourState : std::uint8_t { Unresolved, Stale, Checking, Reachable, Static };

struct Neighbour {
  MacAddress mac;  ///< Empty while unresolved.
  NeighbourState state = NeighbourState::Unresolved;
};

/// What the kernel has announced.
struct HostState {
  /// A bridge, a VLAN or zero, and a MAC.
  using Station = std::tuple<IfIndex, std::uint16_t, MacAddress>;

  LinkTable links;
  AddressTable addresses;
  std::map<OnLink, Neighbour> neighbours;
  std::map<IfIndex, Bridging> bridging;
  std::map<Station, IfIndex> stations;      ///< The bridges' forwarding tables.
  std::map<std::uint32_t, IfIndex> popped;  ///< Labels that end at this host, each with its VRF.
  std::map<IfIndex, bool> takes_labels;     ///< Empty while the kernel has no MPLS.

  /// A link-local address must be on `interface`. Any other may be anywhere in the VRF.
  bool has_address(const IpAddress& address, IfIndex interface, IfIndex vrf) const;
  Neighbour neighbour(const OnLink& key) const;

  /// Applies one datagram of rtnetlink messages, and adds its changes to `news`.
  void apply(Bytes datagram, HostNews& news);
  void apply(Bytes datagram) {
    HostNews unheard;
    apply(datagram, unheard);
  }
};

}  // namespace bfdx
