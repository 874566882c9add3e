#pragma once

#include "mibexport/agent/scene.h"
#include "mibexport/bgp/tables.h"
#include "mibexport/table/module.h"

/// What the BGP modules have alike.
namespace bfdx::mib::bgp {

using Peer = Column<BgpPeer>;
using Path = Column<BgpPath>;

inline constexpr SubId kUnicast = 1;
inline constexpr Syntax kSeconds = kInteger.within(0, 65535).in("seconds");
inline constexpr Syntax kPort = kInteger.within(0, 65535);

template <auto Member, typename Row>
Value field(const Row& row) {
  return row.*Member;
}

/// 0.0.0.0 for anything but an IPv4 address.
inline Value four_octets(const IpAddress& address) {
  return address.family() == Family::V4 ? Value{address.bytes()} : std::string(4, '\0');
}

inline Value seconds_since(std::optional<Instant> then) {
  if (!then) return {};
  return std::chrono::floor<std::chrono::seconds>(std::chrono::steady_clock::now() - *then);
}

template <auto Member, int Lowest, int Highest>
bool set_seconds(Edit& edit, const Value& value) {
  edit.peer.*Member = static_cast<std::uint32_t>(value.number());
  return value.number() >= Lowest && value.number() <= Highest;
}

inline bool set_hold_time(Edit& edit, const Value& value) {
  return set_seconds<&PeerSettings::hold_time, 3, UINT16_MAX>(edit, value) || value.number() == 0;
}

inline bool is_open(const BgpPeer& peer) { return peer.state >= BgpState::OpenConfirm; }
inline Value peer_identifier(const BgpPeer& peer) {
  return four_octets(is_open(peer) ? peer.identifier : IpAddress{});
}
inline Value version(const Scene& scene) { return scene.bgp ? Value{std::string{"\x10"}} : Value{}; }

inline Value local_identifier(const Scene& scene) {
  if (!scene.bgp || scene.bgp->speaker.identifier.empty()) return {};
  return four_octets(scene.bgp->speaker.identifier);
}

/// AS_TRANS (RFC 6793) for what does not fit.
constexpr std::uint32_t two_octet_as(std::uint32_t as) { return as > UINT16_MAX ? 23456 : as; }

/// Type, count and members of each segment, cut after the last AS that fits in `limit`.
inline Value encode_as_path(const BgpPath& path, unsigned as_size, std::size_t limit) {
  if (!path.as_path) return {};
  Octets octets;
  for (const AsSegment& segment : *path.as_path) {
    for (std::span members{segment.members}; !members.empty() && octets.size() + 2 + as_size <= limit;) {
      const auto count =
          std::min({members.size(), std::size_t{UINT8_MAX}, (limit - octets.size() - 2) / as_size});
      append(octets, static_cast<unsigned>(segment.kind), 1);
      append(octets, count, 1);
      for (const std::uint32_t as : members.first(count))
        append(octets, as_size == 2 ? two_octet_as(as) : as, as_size);
      members = members.subspan(count);
    }
  }
  // The syntax wants two octets at least.
  if (octets.empty()) octets = {static_cast<std::uint8_t>(AsSegment::Kind::Sequence), 0};
  return Bytes{octets};
}

inline Value attribute(const std::optional<Octets>& octets, std::size_t limit) {
  return octets ? Value{Bytes{*octets}.first(std::min(octets->size(), limit))} : Value{};
}

/// The finder of one of the lists in BgpTables.
template <auto Rows, typename IndexOf>
auto among(IndexOf index_of) {
  return [index_of](const Scene& scene, Seek& seek) {
    return scene.bgp ? seek.among(*scene.bgp.*Rows, index_of) : nullptr;
  };
}

template <auto Member>
Value count(const BgpTables::PrefixRow& row) {
  return row.counts->*Member;
}

template <auto Member>
Value is_present(const BgpPath& path) {
  return (path.*Member).has_value();
}

template <auto Member>
Value or_zero(const BgpPath& path) {
  return (path.*Member).value_or(0);
}

inline constexpr Peer kState{2, "PeerState",
                             enumeration(1, "idle connect active opensent openconfirm established"),
                             "The state of the connection.", field<&BgpPeer::state>};
inline constexpr Peer kAdminStatus{3,
                                   "PeerAdminStatus",
                                   enumeration(1, "stop start"),
                                   "Whether the peer is shut.",
                                   [](auto& peer) -> Value { return peer.enabled ? 2 : 1; },
                                   [](Edit& edit, const Value& value) {
                                     edit.peer.enabled = value.number() == 2;
                                     return true;
                                   }};
inline constexpr Peer kVersion{4, "PeerNegotiatedVersion", kInteger,
                               "4, or 0 until the peer's OPEN is accepted.",
                               [](auto& peer) -> Value { return is_open(peer) ? 4 : 0; }};
inline constexpr Peer kLocalPort{0, "PeerLocalPort", kPort, "This end's TCP port.",
                                 field<&BgpPeer::local_port>};
inline constexpr Peer kRemotePort{0, "PeerRemotePort", kPort, "The peer's TCP port.",
                                  field<&BgpPeer::remote_port>};
inline constexpr Peer kUpdatesIn{0, "PeerInUpdates", kCounter32, "UPDATEs received.",
                                 field<&BgpPeer::updates_in>};
inline constexpr Peer kUpdatesOut{0, "PeerOutUpdates", kCounter32, "UPDATEs sent.",
                                  field<&BgpPeer::updates_out>};
inline constexpr Peer kMessagesIn{0, "PeerInTotalMessages", kCounter32, "Messages received.",
                                  field<&BgpPeer::messages_in>};
inline constexpr Peer kMessagesOut{0, "PeerOutTotalMessages", kCounter32, "Messages sent.",
                                   field<&BgpPeer::messages_out>};
inline constexpr Peer kLastError{0, "PeerLastError", kOctets.within(2, 2),
                                 "The code and subcode of the last NOTIFICATION that a poll saw, or zeros.",
                                 [](auto& peer) -> Value { return Bytes{peer.last_error}; }};
inline constexpr Peer kTransitions{0, "PeerFsmEstablishedTransitions", kCounter32,
                                   "How often it was established.", field<&BgpPeer::times_established>};
inline constexpr Peer kEstablishedTime{
    0, "PeerFsmEstablishedTime", kGauge.in("seconds"),
    "The time since it entered or left established. Zero if it has not been seen there.", [](auto& peer) {
      return peer.changed_at || peer.state == BgpState::Established ? seconds_since(peer.changed_at) : 0;
    }};
inline constexpr Peer kConnectRetry{0,
                                    "PeerConnectRetryInterval",
                                    kSeconds,
                                    "The time between attempts to connect.",
                                    field<&BgpPeer::connect_retry>,
                                    set_seconds<&PeerSettings::connect_retry, 1, UINT16_MAX>};
inline constexpr Peer kHoldTime{0, "PeerHoldTime", kSeconds, "The hold time agreed, or zero.",
                                [](auto& peer) -> Value { return is_open(peer) ? peer.hold_time : 0; }};
inline constexpr Peer kKeepAlive{0, "PeerKeepAlive", kSeconds, "The keepalive interval in use, or zero.",
                                 [](auto& peer) -> Value { return is_open(peer) ? peer.keepalive : 0; }};
inline constexpr Peer kConfiguredHoldTime{0,
                                          "PeerHoldTimeConfigured",
                                          kSeconds,
                                          "The hold time that this end offers.",
                                          field<&BgpPeer::configured_hold_time>,
                                          set_hold_time};
inline constexpr Peer kConfiguredKeepAlive{0,
                                           "PeerKeepAliveConfigured",
                                           kSeconds,
                                           "The keepalive interval configured.",
                                           field<&BgpPeer::configured_keepalive>,
                                           set_seconds<&PeerSettings::keepalive, 0, UINT16_MAX / 3>};
inline constexpr Peer kAdvertisementInterval{
    0,
    "PeerMinRouteAdvertisementInterval",
    kSeconds.within(1, 65535),
    "The least time between advertisements. Absent if there is none.",
    [](auto& peer) { return peer.advertisement_interval == 0U ? Value{} : peer.advertisement_interval; },
    set_seconds<&PeerSettings::advertisement_interval, 1, UINT16_MAX>};
inline constexpr Peer kUpdateElapsed{0, "PeerInUpdateElapsedTime", kGauge.in("seconds"),
                                     "The time since the last UPDATE was received.",
                                     [](auto& peer) { return seconds_since(peer.updated_at); }};

inline constexpr Path kPrefixLength{0, "4PathAttrIpAddrPrefixLen", kInteger.within(0, 128),
                                    "The prefix's length.", field<&BgpPath::length>};
inline constexpr Path kOrigin{0, "4PathAttrOrigin", enumeration(1, "igp egp incomplete"), "ORIGIN.",
                              field<&BgpPath::origin>};
inline constexpr Path kAtomicAggregate{
    0, "4PathAttrAtomicAggregate", enumeration(1, "lessSpecificRouteNotSelected lessSpecificRouteSelected"),
    "1 with ATOMIC_AGGREGATE, and 2 without.", field<&BgpPath::atomic_aggregate>};

}  // namespace bfdx::mib::bgp
