#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace bfdx {

inline constexpr std::uint16_t kSingleHopPort = 3784;
inline constexpr std::uint16_t kEchoPort = 3785;
inline constexpr std::uint16_t kMultihopPort = 4784;
/// Every UDP port that bfdx takes from the kernel.
inline constexpr std::array kBfdPorts{kSingleHopPort, kEchoPort, kMultihopPort};

/// The numbers are stored, so new types go at the end.
enum class SessionType : std::uint8_t { SingleHop, Multihop };

/// What tells sessions with the same addresses apart, and so finds one for a packet with no discriminator.
enum class Scope : std::uint8_t {
  Link,  ///< Its interface. Packets go straight to the peer, and the link's failure is the session's.
  Vrf,   ///< Its VRF. Packets follow the route, and may come in anywhere (RFC 5883 4.1).
};

/// All that differs from one type of session to another.
struct TypeTraits {
  SessionType type;
  std::string_view name;
  std::uint16_t udp_port;
  Scope scope;
  bool takes_min_ttl;  ///< Otherwise it requires TTL 255 (RFC 5881 5).
  bool takes_echo;
  std::uint8_t mib_type;  ///< IANAbfdSessTypeTC
};

inline constexpr std::array kSessionTypes{
    TypeTraits{SessionType::SingleHop, "single-hop", kSingleHopPort, Scope::Link, false, true, 1},
    TypeTraits{SessionType::Multihop, "multihop", kMultihopPort, Scope::Vrf, true, false, 2},
};

constexpr const TypeTraits& traits_of(SessionType type) {
  return kSessionTypes[static_cast<std::size_t>(type)];
}
constexpr std::string_view name_of(SessionType type) { return traits_of(type).name; }
constexpr bool is_routed(SessionType type) { return traits_of(type).scope == Scope::Vrf; }

/// The first type with that value of a trait, or single hop.
template <typename T>
constexpr SessionType type_with(T TypeTraits::* trait, auto value) {
  for (const TypeTraits& traits : kSessionTypes) {
    if (traits.*trait == value) return traits.type;
  }
  return SessionType::SingleHop;
}

}  // namespace bfdx
