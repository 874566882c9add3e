// BGP4-MIB (RFC 4273).
#include "mibexport/agent/modules.h"
#include "mibexport/bgp/columns.h"

namespace bfdx::mib {
namespace {

using namespace bgp;

constexpr Syntax kAs = kInteger.within(0, UINT16_MAX);
constexpr Syntax kMetric = kInteger.within(-1, INT32_MAX);
constexpr std::size_t kLongestPath = 255;

Value short_as(std::optional<std::uint32_t> as) { return as ? Value{two_octet_as(*as)} : Value{}; }
Value metric(std::optional<std::uint32_t> value) { return value ? Value{*value} : -1; }

Table scalar_objects() {
  return scalars(
      {}, "",
      {
          {1, "Version", kOctets.within(1, 255), "A bit for each version of BGP: only 4.", version},
          {2, "LocalAs", kAs, "This speaker's AS.",
           [](auto& scene) { return scene.bgp ? short_as(scene.bgp->speaker.as) : Value{}; }},
          {4, "Identifier", kIpv4, "This speaker's identifier.", local_identifier},
      });
}

const BgpPeer* find_peer(const Scene& scene, Seek& seek) {
  if (!scene.bgp) return nullptr;
  return seek.among(scene.bgp->ipv4_peers,
                    [](const BgpPeer& peer) { return Oid{}.add_fixed(peer.address.bytes()); });
}

Table peers() {
  return table<BgpPeer>(
      {{3}, "Peer", "The IPv4 peers.", {"PeerRemoteAddr"}}, find_peer,
      {
          {1, "PeerIdentifier", kIpv4, "The peer's identifier.", peer_identifier},
          kState,
          kAdminStatus,
          kVersion,
          {5, "PeerLocalAddr", kIpv4, "This end's address.",
           [](auto& peer) { return four_octets(peer.local_address); }},
          kLocalPort.at(6),
          {7, "PeerRemoteAddr", kIpv4, "The peer's address.",
           [](auto& peer) { return four_octets(peer.address); }},
          kRemotePort.at(8),
          {9, "PeerRemoteAs", kAs, "The peer's AS.", [](auto& peer) { return short_as(peer.remote_as); }},
          kUpdatesIn.at(10),
          kUpdatesOut.at(11),
          kMessagesIn.at(12),
          kMessagesOut.at(13),
          kLastError.at(14),
          kTransitions.at(15),
          kEstablishedTime.at(16),
          kConnectRetry.at(17),
          kHoldTime.at(18),
          kKeepAlive.at(19),
          kConfiguredHoldTime.at(20),
          kConfiguredKeepAlive.at(21),
          kAdvertisementInterval.at(23),
          kUpdateElapsed.at(24),
      });
}

const BgpPath* find_path(const Scene& scene, Seek& seek) {
  if (!scene.bgp) return nullptr;
  const auto* found = seek.among(scene.bgp->paths->ipv4, [](const BgpPath* path) {
    return Oid{}.add_fixed(path->prefix.bytes()).add(path->length).add_fixed(path->peer.bytes());
  });
  return found == nullptr ? nullptr : *found;
}

Table paths() {
  return table<BgpPath>(
      {{6},
       "4PathAttr",
       "IPv4 paths from IPv4 peers.",
       {"4PathAttrIpAddrPrefix", "4PathAttrIpAddrPrefixLen", "4PathAttrPeer"}},
      find_path,
      {
          {1, "4PathAttrPeer", kIpv4, "The peer.", [](auto& path) { return four_octets(path.peer); }},
          kPrefixLength.at(2),
          {3, "4PathAttrIpAddrPrefix", kIpv4, "The prefix.",
           [](auto& path) { return four_octets(path.prefix); }},
          kOrigin.at(4),
          {5, "4PathAttrASPathSegment", kOctets.within(2, kLongestPath),
           "AS_PATH, with two octets for each AS.",
           [](auto& path) { return encode_as_path(path, 2, kLongestPath); }},
          {6, "4PathAttrNextHop", kIpv4, "NEXT_HOP.",
           [](auto& path) {
             return path.next_hop.family() == Family::V4 ? four_octets(path.next_hop) : Value{};
           }},
          {7, "4PathAttrMultiExitDisc", kMetric, "MULTI_EXIT_DISC, or -1.",
           [](auto& path) { return metric(path.med); }},
          {8, "4PathAttrLocalPref", kMetric, "LOCAL_PREF, or -1.",
           [](auto& path) { return metric(path.local_pref); }},
          kAtomicAggregate.at(9),
          {10, "4PathAttrAggregatorAS", kAs, "The aggregator's AS, or zero.",
           [](auto& path) { return short_as(path.aggregator_as); }},
          {11, "4PathAttrAggregatorAddr", kIpv4, "The aggregator, or zeros.",
           [](auto& path) { return four_octets(path.aggregator); }},
          {12, "4PathAttrCalcLocalPref", kMetric, "This speaker's preference, or -1.",
           [](auto& path) { return metric(path.preference); }},
          {13, "4PathAttrBest", enumeration(1, "false true"), "Whether it was chosen.",
           [](auto& path) -> Value { return path.best ? 2 : 1; }},
          {14, "4PathAttrUnknown", kOctets.within(0, kLongestPath),
           "The attributes that the daemon does not know.",
           [](auto& path) { return attribute(path.unknown_attributes, kLongestPath); }},
      });
}

}  // namespace

Module bgp_standard_module() {
  const std::vector<std::string_view> objects{"PeerRemoteAddr", "PeerLastError", "PeerState"};
  const std::vector<std::string_view> old_objects{"PeerLastError", "PeerState"};
  return {"BGP4-MIB",
          "bgp",
          "bgp",
          "BGP, as RFC 4273 defines it.",
          {scalar_objects(), peers(), paths(), scalars({7}, "Traps", {})},
          {{{0, 1}, "EstablishedNotification", "A peer became established.", objects},
           {{0, 2}, "BackwardTransNotification", "A peer fell back to an earlier state.", objects},
           {{7, 1}, "Established", "The same as bgpEstablishedNotification.", old_objects},
           {{7, 2}, "BackwardTransition", "The same as bgpBackwardTransNotification.", old_objects}}};
}

}  // namespace bfdx::mib
