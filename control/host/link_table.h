#pragma once

#include <map>
#include <optional>
#include <set>

#include "control/host/link.h"

namespace bfdx {

/// The kernel's devices, found by index, by name and by what they stand on. A pointer is null if there is
/// none.
class LinkTable {
 public:
  /// Both return whether anything has changed.
  bool set(const Link& link);
  bool erase(IfIndex index);

  const Link* find(IfIndex index) const;
  const Link* named(const InterfaceName& name) const;
  const Link* vlan_on(IfIndex parent, VlanTag tag) const;
  /// Its bond or bridge.
  const Link* master_of(const Link& link) const;
  /// Zero for the default VRF.
  IfIndex vrf_of(const Link& link) const;
  /// Zero for the default VRF or no name. Nothing if there is no such VRF.
  std::optional<IfIndex> vrf_named(const InterfaceName& name) const;
  InterfaceName name_of_vrf(IfIndex vrf) const;
  bool has_vrfs() const { return vrfs_ != 0; }

  const std::map<IfIndex, Link>& all() const { return links_; }
  /// The devices that a VLAN, a macvlan, a bond or a bridge stands on directly.
  std::vector<const Link*> beneath(const Link& link) const;

 private:
  std::map<IfIndex, Link> links_;
  std::map<InterfaceName, IfIndex> names_;
  std::map<std::pair<IfIndex, VlanTag>, IfIndex> vlans_;
  std::set<std::pair<IfIndex, IfIndex>> members_;  ///< The master first.
  std::size_t vrfs_ = 0;
};

}  // namespace bfdx
