#pragma once

#include "dataplane/protocol/address.h"
#include "dataplane/protocol/session_type.h"
#include "dataplane/protocol/shims.h"
#include "dataplane/status/interface_name.h"
#include "dataplane/status/worker_record.h"

namespace bfdx {

enum class PathStatus : std::uint8_t {
  Unresolved,  ///< Nothing can be sent. The session's timers decide its fate.
  Ready,
  Broken,  ///< The link is known to be down, so the session is too.
};

/// An interface, as workers know it.
enum class LinkId : std::uint32_t {};
/// A port or one of its VLANs, whether or not the kernel has a device for that.
constexpr LinkId link_on(PortId port, std::uint16_t vlan) {
  return LinkId{std::uint32_t{port} << 16U | vlan};
}
/// Any other.
constexpr LinkId link_of_device(IfIndex device) { return LinkId{1U << 31U | device}; }
/// Zero for a port or one of its VLANs.
constexpr IfIndex device_of(LinkId link) {
  const auto number = static_cast<std::uint32_t>(link);
  return number >> 31U != 0 ? number & ~(1U << 31U) : 0;
}

/// How a session's packets reach its peer.
struct Path {
  IpAddress peer;
  IpAddress local;
  MacAddress own_mac;
  MacAddress next_hop_mac;
  PortId port = kNoPort;
  PathStatus state = PathStatus::Unresolved;
  std::uint16_t vlan = 0;  ///< The outermost tag.
  SessionType type = SessionType::SingleHop;
  bool any_local = false;  ///< No local address was asked for, so the peer may open with any of ours.
  /// Its VRF if it is routed, otherwise its interface. Zero: the default VRF, or `port` and `vlan` name it.
  IfIndex device = 0;
  const Shims* shims = nullptr;  ///< Null: at most one 802.1Q tag.

  LinkId link() const { return device != 0 ? link_of_device(device) : link_on(port, vlan); }
  bool operator==(const Path&) const = default;
};

}  // namespace bfdx
