#pragma once

#include <algorithm>
#include <vector>

#include "dataplane/protocol/address.h"
#include "dataplane/protocol/shims.h"
#include "dataplane/status/interface_name.h"

namespace bfdx {

enum class LinkKind : std::uint8_t { Other, Loopback, Vlan, Macvlan, Bond, Bridge, Vrf };

/// What a bond thinks of a member.
enum class Standing : std::uint8_t { Failed, Standby, InUse };

/// One of the kernel's network devices.
struct Link {
  IfIndex index = 0;
  InterfaceName name;
  MacAddress mac;
  LinkKind kind = LinkKind::Other;
  bool up = false;       ///< And not held down, as a VRRP backup's macvlan is.
  bool carrier = false;  ///< Up, with its lower layer up.
  bool tunnel = false;   ///< Point to point, with no Ethernet header.
  IfIndex parent = 0;    ///< Of a VLAN or a macvlan, if it is in this namespace.
  IfIndex master = 0;    ///< Its bond, bridge or VRF.
  unsigned mtu = 0;      ///< Zero: unknown.
  VlanTag tag;           ///< Of a VLAN.
  Standing standing = Standing::Failed;
  bool fails_over = false;          ///< An active-backup bond.
  std::uint16_t filtered_tags = 0;  ///< Of a bridge that filters VLANs: their EtherType.

  bool has_members() const { return kind == LinkKind::Bond || kind == LinkKind::Bridge; }
  bool operator==(const Link&) const = default;
};

/// What a bridge says of one of its ports, or of itself.
struct Bridging {
  struct Vlans {
    std::uint16_t first = 0;
    std::uint16_t last = 0;
    bool untagged = false;  ///< On the way out.

    bool operator==(const Vlans&) const = default;
  };

  bool forwarding = false;
  std::uint16_t pvid = 0;  ///< The VLAN of frames that come in untagged, or zero.
  std::vector<Vlans> vlans;

  /// Null if it does not carry that VLAN.
  const Vlans* find(std::uint16_t id) const {
    const auto found = std::ranges::lower_bound(vlans, id, {}, &Vlans::last);
    return found != vlans.end() && found->first <= id ? &*found : nullptr;
  }
  bool operator==(const Bridging&) const = default;
};

}  // namespace bfdx
