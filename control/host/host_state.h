#pragma once

#include <map>
#include <optional>
#include <string>

#include "dataplane/protocol/address.h"

namespace bfdx {

using IfIndex = std::uint32_t;

struct Link {
  IfIndex index = 0;
  std::string name;
  MacAddress mac;
  bool up = false;
  bool carrier = false;  ///< Up, with its lower layer up.
  IfIndex parent = 0;    ///< For an 802.1Q interface.
  std::uint16_t vlan = 0;

  bool operator==(const Link&) const = default;
};

struct InterfaceAddress {
  IpAddress network;  ///< The far end, if the address has one.
  std::uint8_t prefix_length = 0;
  bool secondary = false;  ///< Or deprecated: not to be chosen as a source while there is another.

  bool operator==(const InterfaceAddress&) const = default;
};

enum class NeighbourState : std::uint8_t { Unresolved, Stale, Checking, Reachable, Static };

struct Neighbour {
  MacAddress mac;  ///< Empty while unresolved.
  NeighbourState state = NeighbourState::Unresolved;
};

struct Route {
  IfIndex interface = 0;
  IpAddress gateway;  ///< Empty: on link.
  IpAddress source;
};

/// The kernel's links, usable addresses and neighbours.
struct HostState {
  using OnLink = std::pair<IfIndex, IpAddress>;

  std::map<IfIndex, Link> links;
  std::map<IpAddress, std::map<IfIndex, InterfaceAddress>> addresses;
  std::map<OnLink, Neighbour> neighbours;

  const Link* link(IfIndex index) const;
  const Link* link(std::string_view name) const;
  const Link* vlan_link(IfIndex parent, std::uint16_t vlan) const;
  /// A link-local address must be on `interface`. Any other may be anywhere on the host.
  bool has_address(const IpAddress& address, IfIndex interface) const;
  /// Our address on the subnet of `peer`, on `interface` or, if that is zero, on any.
  std::optional<OnLink> address_facing(const IpAddress& peer, IfIndex interface) const;
  Neighbour neighbour(const OnLink& key) const;

  /// What a message changed that can matter to a session's path.
  enum class Change : std::uint8_t { None, Neighbour, Address, Link };
  /// Applies one datagram of rtnetlink messages, and returns its greatest change.
  Change apply(Bytes datagram);
};

/// The kernel's answer to RTM_GETROUTE, if it is a unicast route.
std::optional<Route> parse_route(Bytes datagram);

}  // namespace bfdx
