#pragma once

#include "dataplane/engine/path.h"

namespace bfdx {

/// Whether a session can send, or what it lacks.
enum class Reach : std::uint8_t { Ready, NoInterface, NoCarrier, NoRoute, NoAddress, NoNeighbour };

inline constexpr auto kReachNames = std::to_array<std::string_view>(
    {"ready", "no-interface", "no-carrier", "no-route", "no-address", "no-neighbour"});
constexpr std::string_view name_of(Reach reach) { return kReachNames[static_cast<std::size_t>(reach)]; }

/// A session's way to its peer, by the kernel's present tables.
struct Resolution {
  Path path;
  Reach reach = Reach::NoInterface;
  IpAddress next_hop;           ///< The neighbour that the kernel must keep resolved for it, if any.
  std::uint32_t interface = 0;  ///< The port's, or its VLAN's if the kernel has that.

  bool operator==(const Resolution&) const = default;
};

}  // namespace bfdx
