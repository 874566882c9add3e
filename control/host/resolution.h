#pragma once

#include <memory>

#include "control/host/route.h"
#include "dataplane/engine/path.h"

namespace bfdx {

/// Whether a session can send, or what it lacks. The numbers are stored, and the names published.
enum class Reach : std::uint8_t {
  Ready,
  NoInterface,
  NoCarrier,
  NoRoute,
  NoAddress,
  NoNeighbour,
  NoPort,    ///< Its interface stands on none.
  NoMember,  ///< A bond or a bridge beneath has none that leads to the peer.
  NoVrf,     ///< There is no such VRF, or the interface is in another.
  Encapsulated,
  Ipsec,
  Duplicate,  ///< Its interface has turned out to be that of another session to the same peer.
  TooLarge,   ///< Its padded packets do not fit its interface, or its port.
};

inline constexpr auto kReachNames = std::to_array<std::string_view>(
    {"ready", "no-interface", "no-carrier", "no-route", "no-address", "no-neighbour", "no-port", "no-member",
     "no-vrf", "encapsulated", "ipsec", "duplicate", "too-large"});
constexpr std::string_view name_of(Reach reach) { return kReachNames[static_cast<std::size_t>(reach)]; }

/// A session's way to its peer, by the kernel's present tables.
struct Resolution {
  Path path;
  std::shared_ptr<const Shims> shims;  ///< Owns those of `path`.
  Reach reach = Reach::NoInterface;
  IpAddress next_hop;     ///< The neighbour that the kernel must keep resolved for it, if any.
  IfIndex interface = 0;  ///< Zero if the kernel has no device for it.
  IfIndex vrf = 0;
  std::uint16_t largest_pdu = 0;  ///< With Reach::TooLarge, what would fit.
  bool limited_by_port = false;   ///< And whether the interface would take more.
  Wrapping wrapping = Wrapping::None;
  bool source_outdated : 1 = false;  ///< It keeps its source only because it is Up.
  bool half_deaf : 1 = false;        ///< A bond beneath uses a member that is no port.
  bool withdrawn : 1 = false;        ///< The operator has removed its port, which is no failure of the path.

  bool operator==(const Resolution&) const = default;
};

}  // namespace bfdx
