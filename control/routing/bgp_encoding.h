#pragma once

#include "control/model/setting_kinds.h"
#include "control/routing/reply.h"
#include "mibexport/bgp/rows.h"

/// Turns what daemons print back into what was on the wire.
namespace bfdx {

/// From IANA's registry of capability codes.
enum class CapabilityCode : std::uint8_t {
  Multiprotocol = 1,
  RouteRefresh = 2,
  ExtendedNextHop = 5,
  ExtendedMessage = 6,
  GracefulRestart = 64,
  FourOctetAs = 65,
  AddPath = 69,
  EnhancedRefresh = 70,
  LongLivedRestart = 71,
  Hostname = 73,
};

/// RFC 9384.
inline constexpr std::array<std::uint8_t, 2> kCeaseBfdDown{6, 10};

/// The address of a peer on an interface, until the daemon has found one.
inline IpAddress unknown_ipv6() { return IpAddress{std::array<std::uint8_t, 16>{}}; }

using reply::look_up;
using reply::Named;

/// Whether a VRF can be an SNMP context (RFC 3411), and be named in a command.
inline bool is_context_name(std::string_view name) {
  return name.size() <= 32 && name != "all" && is_bird_name(name);
}

/// By the names of RFC 4271. A daemon's own states are idle.
inline mib::BgpState bgp_state(std::string_view name) {
  using enum mib::BgpState;
  constexpr auto kStates = std::to_array<Named<mib::BgpState>>({{"Connect", Connect},
                                                                {"Active", Active},
                                                                {"OpenSent", OpenSent},
                                                                {"OpenConfirm", OpenConfirm},
                                                                {"Established", Established}});
  return look_up(kStates, name).value_or(Idle);
}

inline std::optional<mib::BgpPath::Origin> bgp_origin(std::string_view name) {
  using enum mib::BgpPath::Origin;
  constexpr auto kOrigins = std::to_array<Named<mib::BgpPath::Origin>>(
      {{"IGP", Igp}, {"EGP", Egp}, {"incomplete", Incomplete}, {"Incomplete", Incomplete}});
  return look_up(kOrigins, name);
}

inline mib::Capability multiprotocol(mib::AddressFamily family) {
  mib::Octets value;
  mib::append(value, family.afi, 2);
  mib::append(value, family.safi, 2);
  return {static_cast<std::uint8_t>(CapabilityCode::Multiprotocol), value};
}

/// It has a value if the code and the sender's AS are all there is to it.
inline mib::Capability capability(CapabilityCode code, std::optional<std::uint32_t> as) {
  using enum CapabilityCode;
  mib::Capability result{static_cast<std::uint8_t>(code)};
  if (code == RouteRefresh || code == ExtendedMessage || code == EnhancedRefresh) result.value.emplace();
  if (code == FourOctetAs && as) mib::append(result.value.emplace(), *as, 4);
  return result;
}

inline void append_address(mib::Octets& octets, const IpAddress& address) {
  octets.insert(octets.end(), address.bytes().begin(), address.bytes().end());
}

/// RFC 1997. False if these are no such numbers.
inline bool append_community(mib::Octets& octets, std::string_view as, std::string_view value) {
  const auto high = reply::number<std::uint16_t>(as);
  const auto low = reply::number<std::uint16_t>(value);
  if (high && low) mib::append(octets, std::uint32_t{*high} << 16 | *low, 4);
  return high && low;
}

enum class ExtendedKind : std::uint8_t { RouteTarget = 2, RouteOrigin = 3 };

/// RFC 4360 and RFC 5668. `administrator` is an AS or an IPv4 address.
inline bool append_extended_community(mib::Octets& octets, ExtendedKind kind, std::string_view administrator,
                                      std::string_view value) {
  const IpAddress address = reply::ipv4(administrator);
  const auto as = reply::as_number(administrator);
  const auto assigned = reply::number(value);
  const bool short_as = as && *as <= UINT16_MAX;
  if ((!as && address.empty()) || !assigned || (!short_as && *assigned > UINT16_MAX)) return false;
  mib::append(octets, short_as ? 0 : as ? 2 : 1, 1);
  mib::append(octets, static_cast<unsigned>(kind), 1);
  if (as) mib::append(octets, *as, short_as ? 2 : 4);
  append_address(octets, address);
  mib::append(octets, *assigned, short_as ? 4 : 2);
  return true;
}

}  // namespace bfdx
