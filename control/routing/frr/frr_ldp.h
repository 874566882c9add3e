#pragma once

#include "control/routing/reply.h"
#include "mibexport/ldp/tables.h"

/// ldpd's replies. Each throws InputError for one that is not JSON, and notes and skips what it cannot read.
namespace bfdx {

struct LdpTimers {
  std::uint32_t session_hold_time = 180;
  std::uint32_t hello_hold_time = 0;  ///< Zero: the protocol's defaults.

  bool operator==(const LdpTimers&) const = default;
};

struct LdpDiscovery {
  struct Adjacency {
    mib::LdpHello hello;  ///< With no index yet.
    std::string place;    ///< The interface or the target.
    IpAddress source;
    IpAddress transport;
  };

  IpAddress lsr;  ///< Empty: LDP is not configured.
  std::vector<Adjacency> adjacencies;
  IpAddress transport;  ///< This end's, of IPv4 if it has both.
  std::vector<std::string> interfaces;
};

struct LdpBinding {
  reply::Prefix prefix;
  std::vector<mib::LdpLsp> lsps;  ///< With no FEC yet.
};

/// From `show running-config`.
LdpTimers parse_ldp_timers(std::string_view config);
/// From `show mpls ldp discovery detail json`.
LdpDiscovery parse_ldp_hellos(std::string_view json, reply::Unreadable& unreadable);
/// From `show mpls ldp neighbor detail json`.
std::vector<mib::LdpSession> parse_ldp_sessions(std::string_view json, Instant now,
                                                reply::Unreadable& unreadable);
/// From `show mpls ldp binding detail json`.
std::vector<LdpBinding> parse_ldp_bindings(std::string_view json, reply::Unreadable& unreadable);

/// What starts each message on ldpd's control socket, which is in the host's byte order.
struct LdpdHeader {
  static constexpr std::uint32_t kNeighbour = 8;
  static constexpr std::uint32_t kEnd = 25;

  std::uint32_t type = 0;
  std::uint16_t length = sizeof(LdpdHeader);
  std::array<std::uint8_t, 10> unused{};
};

bool ends_ldpd_reply(Bytes reply);
/// From that socket's list of neighbours. A record counts only if its size, peer and ports are as expected.
void add_ldp_session_details(Bytes reply, std::span<mib::LdpSession> sessions, reply::Unreadable& unreadable);

}  // namespace bfdx
