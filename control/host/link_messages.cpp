#include "control/host/link_messages.h"

#include <linux/if.h>
#include <linux/if_arp.h>
#include <linux/if_bonding.h>
#include <linux/if_bridge.h>
#include <linux/rtnetlink.h>

#include <utility>

#include "control/host/netlink_reader.h"

namespace bfdx::netlink {
namespace {

using Change = HostNews::Change;

void read_kind(Bytes info, Link& link) {
  const std::string kind = text(info, IFLA_INFO_KIND);
  const Bytes data = attribute(info, IFLA_INFO_DATA);
  if (kind == "vlan") {
    link.kind = LinkKind::Vlan;
    link.tag = {number<std::uint16_t>(data, IFLA_VLAN_ID),
                swap_bytes(number<std::uint16_t>(data, IFLA_VLAN_PROTOCOL))};
  } else if (kind == "bond") {
    link.kind = LinkKind::Bond;
    link.fails_over = number<std::uint8_t>(data, IFLA_BOND_MODE) == BOND_MODE_ACTIVEBACKUP;
  } else if (kind == "bridge") {
    link.kind = LinkKind::Bridge;
    if (number<std::uint8_t>(data, IFLA_BR_VLAN_FILTERING) != 0)
      link.filtered_tags = swap_bytes(number<std::uint16_t>(data, IFLA_BR_VLAN_PROTOCOL));
  } else if (kind == "macvlan") {
    link.kind = LinkKind::Macvlan;
  } else if (kind == "vrf") {
    link.kind = LinkKind::Vrf;
  }
}

Standing read_standing(Bytes info) {
  if (text(info, IFLA_INFO_SLAVE_KIND) != "bond") return Standing::Failed;
  const Bytes data = attribute(info, IFLA_INFO_SLAVE_DATA);
  // A member that is waiting out its downdelay is still in use.
  const auto monitor = number<std::uint8_t>(data, IFLA_BOND_SLAVE_MII_STATUS);
  if (monitor != BOND_LINK_UP && monitor != BOND_LINK_FAIL) return Standing::Failed;
  return number<std::uint8_t>(data, IFLA_BOND_SLAVE_STATE) == BOND_STATE_ACTIVE ? Standing::InUse
                                                                                : Standing::Standby;
}

Link read_link(const ifinfomsg& header, Bytes attributes) {
  const bool up = (header.ifi_flags & IFF_UP) != 0 && number<std::uint8_t>(attributes, IFLA_PROTO_DOWN) == 0;
  const Bytes info = attribute(attributes, IFLA_LINKINFO);
  Link link{.index = static_cast<IfIndex>(header.ifi_index),
            .name = InterfaceName{text(attributes, IFLA_IFNAME)},
            .mac = mac(attributes, IFLA_ADDRESS),
            .kind = (header.ifi_flags & IFF_LOOPBACK) != 0 ? LinkKind::Loopback : LinkKind::Other,
            .up = up,
            .carrier = up && (header.ifi_flags & IFF_LOWER_UP) != 0,
            .tunnel = header.ifi_type != ARPHRD_ETHER && (header.ifi_flags & IFF_POINTOPOINT) != 0,
            .master = number(attributes, IFLA_MASTER),
            .mtu = number(attributes, IFLA_MTU),
            .standing = read_standing(info)};
  read_kind(info, link);
  const bool has_parent = link.kind == LinkKind::Vlan || link.kind == LinkKind::Macvlan;
  if (has_parent && attribute(attributes, IFLA_LINK_NETNSID).empty())
    link.parent = number(attributes, IFLA_LINK);
  return link;
}

void read_vlans(Bytes list, Bridging& bridging) {
  for_each_attribute(list, [&](int type, Bytes payload) {
    bridge_vlan_info vlan;
    if (Bytes rest; type != IFLA_BRIDGE_VLAN_INFO || !split(payload, vlan, rest)) return;
    if ((vlan.flags & BRIDGE_VLAN_INFO_PVID) != 0) bridging.pvid = vlan.vid;
    if ((vlan.flags & BRIDGE_VLAN_INFO_RANGE_END) != 0 && !bridging.vlans.empty()) {
      bridging.vlans.back().last = vlan.vid;
    } else {
      bridging.vlans.push_back({vlan.vid, vlan.vid, (vlan.flags & BRIDGE_VLAN_INFO_UNTAGGED) != 0});
    }
  });
}

Change apply_bridging(HostState& host, bool removed, IfIndex index, Bytes attributes) {
  if (removed) return host.bridging.erase(index) != 0 ? Change::Link : Change::None;
  const Bytes state = attribute(attribute(attributes, IFLA_PROTINFO), IFLA_BRPORT_STATE);
  // A NIC's own switch sends these too.
  if (state.empty() && number(attributes, IFLA_MASTER) != index) return Change::None;
  Bridging bridging{.forwarding = state.empty() || state[0] == BR_STATE_FORWARDING};
  read_vlans(attribute(attributes, IFLA_AF_SPEC), bridging);
  return std::exchange(host.bridging[index], bridging) != bridging ? Change::Link : Change::None;
}

}  // namespace

Change apply_link(HostState& host, bool removed, Bytes body) {
  ifinfomsg header;
  Bytes attributes;
  if (!split(body, header, attributes)) return Change::None;
  const auto index = static_cast<IfIndex>(header.ifi_index);
  if (header.ifi_family == AF_BRIDGE) return apply_bridging(host, removed, index, attributes);
  if (header.ifi_family != AF_UNSPEC) return Change::None;
  if (removed) {
    host.bridging.erase(index);
    return host.links.erase(index) ? Change::Link : Change::None;
  }
  const Link link = read_link(header, attributes);
  const bool changed = host.links.set(link);
  return link.kind == LinkKind::Bridge ? Change::Bridge : changed ? Change::Link : Change::None;
}

}  // namespace bfdx::netlink
