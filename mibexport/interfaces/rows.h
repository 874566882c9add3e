#pragma once

#include <optional>
#include <string>

#include "dataplane/protocol/time.h"

namespace bfdx::mib {

/// IANAifType
enum class InterfaceType : std::uint8_t {
  Other = 1,
  Ethernet = 6,
  Ppp = 23,
  Loopback = 24,
  Virtual = 53,
  Tunnel = 131,
  Vlan = 135,
  Lag = 161,
  Infiniband = 199,
  Bridge = 209,
};

enum class InterfaceStatus : std::uint8_t {
  Up = 1,
  Down,
  Testing,
  Unknown,
  Dormant,
  NotPresent,
  LowerLayerDown
};

/// Of one direction.
struct Traffic {
  std::uint64_t octets = 0;
  std::uint64_t packets = 0;
  std::optional<std::uint64_t> multicast;  ///< Among the packets, if they are told apart.
  std::uint64_t discards = 0;
  std::uint64_t errors = 0;
};

struct InterfaceRow {
  std::uint32_t index = 0;
  std::string name;
  std::string alias;
  std::string address;  ///< Its octets.
  InterfaceType type = InterfaceType::Other;
  std::uint32_t mtu = 0;
  std::uint32_t megabits = 0;  ///< A second. Zero if unknown.
  bool enabled = false;
  InterfaceStatus status = InterfaceStatus::Down;
  bool promiscuous = false;
  bool physical = false;
  Traffic in;
  Traffic out;
  Instant changed_at{};
  Instant counted_from{};
};

}  // namespace bfdx::mib
