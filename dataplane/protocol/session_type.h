#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace bfdx {

inline constexpr std::uint16_t kSingleHopPort = 3784;
inline constexpr std::uint16_t kEchoPort = 3785;
inline constexpr std::uint16_t kMultihopPort = 4784;
inline constexpr std::uint16_t kMicroPort = 6784;
inline constexpr std::uint16_t kSeamlessPort = 7784;
inline constexpr std::uint16_t kFirstSourcePort = 49152;
/// The UDP ports that bfdx always takes from the kernel.
inline constexpr std::array kBfdPorts{kSingleHopPort, kEchoPort, kMultihopPort};

/// Those that it takes only while something uses them.
struct ExtraPorts {
  bool micro = false;
  bool reflector = false;
  bool initiator = false;  ///< What comes from a reflector's port to a source port of ours.

  bool operator==(const ExtraPorts&) const = default;
};

constexpr bool is_reflected(std::uint16_t source_port, std::uint16_t destination_port) {
  return source_port == kSeamlessPort && destination_port >= kFirstSourcePort;
}

/// The numbers are stored, so new types go at the end.
enum class SessionType : std::uint8_t { SingleHop, Multihop, Micro, Seamless, EchoOnly };

/// Who is at the far end.
enum class Partner : std::uint8_t {
  Peer,       ///< A state machine like ours (RFC 5880).
  Reflector,  ///< It answers each packet, and keeps no state (RFC 7880).
  Forwarder,  ///< It runs no BFD, and routes our own packets back (RFC 9747).
};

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
  std::uint8_t mib_type;  ///< The nearest IANAbfdSessTypeTC.
  Partner partner = Partner::Peer;
  bool on_member = false;  ///< It runs on one member of a bond, with a MAC of its own (RFC 7130).
  std::uint8_t ttl = 255;  ///< Of what it receives, unless it takes min_ttl (RFC 5881 5).
  bool takes_min_ttl = false;
  bool takes_echo = false;
  bool takes_demand = false;
  bool takes_passive = false;
  bool takes_auth = true;

  /// Whether the UDP port of its type and a least TTL are all that its packets must have.
  constexpr bool is_classic() const { return partner == Partner::Peer && !on_member; }
};

inline constexpr std::array kSessionTypes{
    TypeTraits{.type = SessionType::SingleHop,
               .name = "single-hop",
               .udp_port = kSingleHopPort,
               .scope = Scope::Link,
               .mib_type = 1,
               .takes_echo = true,
               .takes_demand = true,
               .takes_passive = true},
    TypeTraits{.type = SessionType::Multihop,
               .name = "multihop",
               .udp_port = kMultihopPort,
               .scope = Scope::Vrf,
               .mib_type = 2,
               .takes_min_ttl = true,
               .takes_demand = true,
               .takes_passive = true},
    TypeTraits{.type = SessionType::Micro,
               .name = "micro",
               .udp_port = kMicroPort,
               .scope = Scope::Link,
               .mib_type = 1,
               .on_member = true,
               .takes_passive = true},
    TypeTraits{.type = SessionType::Seamless,
               .name = "sbfd",
               .udp_port = kSeamlessPort,
               .scope = Scope::Vrf,
               .mib_type = 2,
               .partner = Partner::Reflector,
               .takes_min_ttl = true,
               .takes_auth = false},
    TypeTraits{.type = SessionType::EchoOnly,
               .name = "echo-only",
               .udp_port = kEchoPort,
               .scope = Scope::Link,
               .mib_type = 1,
               .partner = Partner::Forwarder,
               .ttl = 254},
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
