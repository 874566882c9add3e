#pragma once

#include <functional>
#include <optional>
#include <set>

#include "dataplane/protocol/address.h"
#include "dataplane/status/interface_name.h"

namespace bfdx {

/// An address on an interface.
using OnLink = std::pair<IfIndex, IpAddress>;

struct InterfaceAddress {
  IpAddress address;
  IfIndex interface = 0;
  IpAddress far_end;  ///< Its peer, if it has one, and otherwise the address again.
  std::uint8_t prefix_length = 0;
  bool secondary = false;  ///< Or deprecated: not to be chosen as a source while there is another.

  auto operator<=>(const InterfaceAddress&) const = default;
};

/// The host's usable addresses. An interface can have one IPv4 address several times, with other prefixes or
/// peers.
class AddressTable {
 public:
  using Filter = std::function<bool(IfIndex)>;

  /// Both return whether anything has changed.
  bool set(const InterfaceAddress& address);
  bool erase(const InterfaceAddress& address);

  /// The first interface that has the address and passes the filter, or zero.
  IfIndex interface_with(const IpAddress& address, const Filter& accepts) const;
  bool is_on(const IpAddress& address, IfIndex interface) const;
  /// Our address on the narrowest subnet that holds `peer`.
  std::optional<OnLink> facing(const IpAddress& peer, IfIndex interface) const;
  std::optional<OnLink> facing(const IpAddress& peer, const Filter& accepts) const;

  const std::set<InterfaceAddress>& all() const { return addresses_; }

 private:
  /// Its prefix length and network, and then the best source first.
  using Subnet = std::tuple<std::uint8_t, IpAddress, IfIndex, bool, IpAddress, IpAddress>;

  static Subnet subnet_of(const InterfaceAddress& address);
  std::optional<OnLink> search(const IpAddress& peer, IfIndex only, const Filter* accepts) const;

  std::set<InterfaceAddress> addresses_;
  std::set<Subnet> subnets_;
};

}  // namespace bfdx
