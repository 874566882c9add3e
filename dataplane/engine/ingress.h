#pragma once

#include <optional>
#include <vector>

#include "dataplane/engine/path.h"
#include "dataplane/protocol/reflector.h"

namespace bfdx {

/// Where in the host a frame has arrived.
struct Place {
  LinkId link{};
  IfIndex vrf = 0;  ///< Zero: the default one.
  bool takes_labels = false;

  bool operator==(const Place&) const = default;
};

/// Which frames the host takes for its own, and on which interface. The control thread works it out from the
/// kernel's devices, and replaces it whole. While it is empty, a frame's port and tag say everything.
struct Ingress {
  struct Door {
    TagKey tags = 0;
    MacAddress mac;
    Place place;

    std::pair<TagKey, MacAddress> key() const { return {tags, mac}; }
    bool operator==(const Door&) const = default;
  };

  struct OfPort {
    MacAddress mac;                ///< The one that most frames have.
    std::vector<MacAddress> macs;  ///< All of them.
    std::vector<Door> doors;       ///< Only those of which port and tag do not say everything.
    bool bridged = false;          ///< The kernel wants other hosts' frames too.

    const Door* door_for(TagKey tags, const MacAddress& destination) const;
    bool operator==(const OfPort&) const = default;
  };

  // Every list is in order.
  std::array<OfPort, kMaxPorts> ports;
  std::vector<std::pair<std::uint32_t, IfIndex>> popped;  ///< Labels that end here, each with its VRF.
  std::optional<std::vector<std::pair<IfIndex, IpAddress>>>
      addresses;  ///< By VRF. Nothing: they are unknown.

  ExtraPorts extra_ports;
  Reflector reflector;
  std::vector<IpPrefix> welcome;  ///< Senders that may start a session of their own accord (RFC 9468).

  /// Fills in `place`, unless the frame is for no interface or is only passing through.
  DropReason locate(PortId port, const Datagram& datagram, Place& place) const;
  /// The same for a frame with no label, and one tag at most.
  LinkId link_at(PortId port, std::uint16_t vlan, Bytes frame) const {
    const Door* door =
        ports[port].doors.empty() ? nullptr : ports[port].door_for(vlan, MacAddress::from(frame));
    return door != nullptr ? door->place.link : link_on(port, vlan);
  }
  bool is_foreign(IfIndex vrf, const IpAddress& address) const;
  bool can_answer_from(IfIndex vrf, const IpAddress& address) const {
    return address.is_unicast() && !is_foreign(vrf, address);
  }

  bool operator==(const Ingress&) const = default;
};

}  // namespace bfdx
