// draft-ietf-idr-bgp4-mibv2-00. docs/snmp.md lists the repairs that it needed.
#include "mibexport/agent/modules.h"
#include "mibexport/bgp/columns.h"

namespace bfdx::mib {
namespace {

using namespace bgp;
using PrefixRow = BgpTables::PrefixRow;
using CapabilityRow = BgpTables::CapabilityRow;

constexpr std::size_t kLongestAttribute = 4096;
constexpr Syntax kIdentifier = kOctets.within(4, 4);
constexpr Syntax kAddress = kInetAddress.within(0, 20);
constexpr Syntax kAttribute = kOctets.within(0, kLongestAttribute);
constexpr Syntax kByte = kInteger.within(0, 255);

Value attribute(const std::optional<Octets>& octets) { return bgp::attribute(octets, kLongestAttribute); }

Value of_speaker(const Scene& scene, const Value& value) { return scene.bgp ? value : Value{}; }

std::vector<Table> scalar_objects() {
  return {
      scalars({1}, "BaseScalars",
              {
                  {1, "Version", kOctets.within(1, 32), "A bit for each version of BGP: only 4.", version},
                  {2, "AsSize", enumeration(1, "twoOctet fourOctet"), "The size of each AS in a path.",
                   [](auto& scene) { return of_speaker(scene, 2); }},
                  {3, "LocalAs", kUnsigned, "This speaker's AS.",
                   [](auto& scene) { return scene.bgp ? scene.bgp->speaker.as : Value{}; }},
                  {4, "LocalIdentifier", kIdentifier, "This speaker's identifier.", local_identifier},
              }),
      scalars({1, 5}, "BaseScalarExtensions", {}),
      scalars({1, 5, 1}, "RouteReflectionExtensions",
              {
                  {5, "ClusterId", kIdentifier, "The cluster identifier configured, or zeros.",
                   [](auto& scene) {
                     return scene.bgp && scene.bgp->speaker.cluster_id
                                ? four_octets(*scene.bgp->speaker.cluster_id)
                                : Value{};
                   }},
              }),
      scalars({1, 5, 2}, "ASConfederationExtensions",
              {
                  {6, "ConfederationId", kUnsigned, "The confederation's AS, or zero.",
                   [](auto& scene) { return scene.bgp ? scene.bgp->speaker.confederation : Value{}; }},
              }),
      scalars({2}, "PeerData", {}),
      scalars({3}, "CapabilitiesData",
              {
                  {4, "CapabilitySupportAvailable", kTruth, "Whether the speaker knows of capabilities.",
                   [](auto& scene) { return of_speaker(scene, true); }},
              }),
      scalars({4}, "PathAttributesData", {}),
  };
}

Table peers() {
  const auto find = among<&BgpTables::peers>([](const BgpPeer& peer) { return peer.remote().index(); });
  return table<BgpPeer>(
      {{2, 1}, "Peer", "The peers.", {"PeerRemoteAddrType", "PeerRemoteAddr"}}, find,
      {
          {1, "PeerIdentifier", kIdentifier, "The peer's identifier, or zeros.", peer_identifier},
          kState,
          kAdminStatus,
          kVersion,
          {5, "PeerLocalAddrType", kInetType, "The family of this end's address.",
           [](auto& peer) -> Value { return Inet{peer.local_address, peer.zone}.type(); }},
          {6, "PeerLocalAddr", kAddress, "This end's address.",
           [](auto& peer) -> Value { return Inet{peer.local_address, peer.zone}.octets(); }},
          kLocalPort.at(7),
          {8, "PeerLocalAs", kUnsigned, "The AS that this end shows to the peer.", field<&BgpPeer::local_as>},
          {9, "PeerRemoteAddrType", kInetType, "The family of the peer's address.",
           [](auto& peer) -> Value { return peer.remote().type(); }},
          {10, "PeerRemoteAddr", kAddress, "The peer's address.",
           [](auto& peer) -> Value { return peer.remote().octets(); }},
          kRemotePort.at(11),
          {12, "PeerRemoteAs", kUnsigned, "The peer's AS.", field<&BgpPeer::remote_as>},
          {13, "PeerReflectorClient", enumeration(0, "nonClient client meshedClient"),
           "Whether routes are reflected to it.",
           [](auto& peer) {
             return peer.reflector_client ? Value{*peer.reflector_client ? 1 : 0} : Value{};
           }},
          {14, "PeerConfederationMember", kTruth, "Whether it is in our confederation.",
           field<&BgpPeer::confederation_member>},
          kUpdatesIn.at(15),
          kUpdatesOut.at(16),
          kMessagesIn.at(17),
          kMessagesOut.at(18),
          kLastError.at(19),
          kTransitions.at(20),
          kEstablishedTime.at(21),
          kConnectRetry.at(22),
          kHoldTime.at(23),
          kKeepAlive.at(24),
          kConfiguredHoldTime.at(25),
          kConfiguredKeepAlive.at(26),
          kAdvertisementInterval.at(28),
          kUpdateElapsed.at(29),
      });
}

Table prefix_counters() {
  const auto find = among<&BgpTables::prefixes>([](const PrefixRow& row) {
    return row.peer->remote().index().add(row.counts->family.afi).add(row.counts->family.safi);
  });
  return table<PrefixRow>(
      {{2, 2},
       "PrefixCounters",
       "Each peer's prefixes, by address family.",
       {"PeerRemoteAddrType", "PeerRemoteAddr", "PrefixCountersAfi", "PrefixCountersSafi"}},
      find,
      {
          {1, "PrefixCountersAfi", kInetType, "The AFI.",
           [](auto& row) -> Value { return row.counts->family.afi; }},
          {2, "PrefixCountersSafi", kByte, "The SAFI.",
           [](auto& row) -> Value { return row.counts->family.safi; }},
          {3, "PrefixCountersPrefixesReceived", kCounter32, "Announcements received.",
           count<&PrefixCounts::received>},
          {4, "PrefixCountersPrefixesSent", kCounter32, "Announcements sent.", count<&PrefixCounts::sent>},
          {5, "PrefixCountersWithdrawsReceived", kCounter32, "Withdrawals received.",
           count<&PrefixCounts::withdraws_received>},
          {6, "PrefixCountersWithdrawsSent", kCounter32, "Withdrawals sent.",
           count<&PrefixCounts::withdraws_sent>},
          {7, "PrefixCountersInPrefixes", kGauge, "Prefixes held, accepted or not.",
           count<&PrefixCounts::held>},
          {8, "PrefixCountersInPrefixesAccepted", kGauge, "Prefixes that policy accepts.",
           count<&PrefixCounts::accepted>},
          {9, "PrefixCountersInPrefixesRejected", kGauge, "Prefixes held that policy rejects.",
           count<&PrefixCounts::rejected>},
          {10, "PrefixCountersOutPrefixes", kGauge, "Prefixes now advertised.",
           count<&PrefixCounts::advertised>},
      });
}

Table supported_capabilities() {
  return table<SubId>(
      {{3, 1},
       "SupportedCapabilities",
       "The capabilities announced to any peer.",
       {"SupportedCapabilityIndex"}},
      among<&BgpTables::supported>([](SubId code) { return Oid{code}; }),
      {
          {1, "SupportedCapabilityIndex", kByte, "The capability's code.",
           [](auto& code) -> Value { return code; }},
          {2, "SupportedCapability", kTruth, "Always true.", [](auto&) -> Value { return true; }},
      });
}

template <auto Rows>
Table capabilities(Heading heading, const std::array<std::string_view, 4>& names) {
  heading.index = {"PeerRemoteAddrType", "PeerRemoteAddr", names[0], names[1]};
  const auto find = among<Rows>([](const CapabilityRow& row) {
    return row.peer->remote().index().add(row.capability->code).add(row.instance);
  });
  return table<CapabilityRow>(
      std::move(heading), find,
      {
          {1, names[0], kByte, "The capability's code.",
           [](auto& row) -> Value { return row.capability->code; }},
          {2, names[1], kInteger.within(1, 128), "Tells apart those of one code.",
           field<&CapabilityRow::instance>},
          {3, names[2], kInteger, "The length of its value.",
           [](auto& row) { return row.capability->value ? Value{row.capability->value->size()} : Value{}; }},
          {4, names[3], kOctets.within(0, 255), "Its value. Absent if the daemon does not show all of it.",
           [](auto& row) { return attribute(row.capability->value); }},
      });
}

const BgpPath* find_path(const Scene& scene, Seek& seek) {
  if (!scene.bgp) return nullptr;
  return seek.among(scene.bgp->paths->all, [](const BgpPath& path) {
    return Oid{static_cast<SubId>(path.prefix.family()), kUnicast}
        .add_sized(path.prefix.bytes())
        .add(path.length)
        .add(path.source().index());
  });
}

Table paths() {
  return table<BgpPath>(
      {{4, 1},
       "PathAttr",
       "The unicast paths learnt from peers, after inbound policy.",
       {"PathAttrIpAddrPrefixType", "PathAttrIpAddrPrefixSafi", "PathAttrIpAddrPrefix",
        "PathAttrIpAddrPrefixLen", "PathAttrPeerType", "PathAttrPeer"}},
      find_path,
      {
          {1, "PathAttrPeerType", kInetType, "The family of the peer's address.",
           [](auto& path) -> Value { return path.source().type(); }},
          {2, "PathAttrPeer", kAddress, "The peer.",
           [](auto& path) -> Value { return path.source().octets(); }},
          {3, "PathAttrIpAddrPrefixType", kInetType, "The AFI.",
           [](auto& path) -> Value { return path.prefix.family(); }},
          {4, "PathAttrIpAddrPrefixSafi", kByte, "The SAFI.", [](auto&) -> Value { return kUnicast; }},
          {5, "PathAttrIpAddrPrefix", kAddress, "The prefix.",
           [](auto& path) -> Value { return path.prefix.bytes(); }},
          kPrefixLength.at(6, "PathAttrIpAddrPrefixLen"),
          kOrigin.at(7, "PathAttrOrigin"),
          {8, "PathAttrASPathSegment", kOctets.within(2, kLongestAttribute),
           "AS_PATH, with four octets for each AS.",
           [](auto& path) { return encode_as_path(path, 4, kLongestAttribute); }},
          {9, "PathAttrNextHop", kOctets.within(4, 16), "The next hop, whose length gives its family.",
           [](auto& path) { return path.next_hop.empty() ? Value{} : path.next_hop.bytes(); }},
          {10, "PathAttrMultiExitDiscPresent", kTruth, "Whether it has MULTI_EXIT_DISC.",
           is_present<&BgpPath::med>},
          {11, "PathAttrMultiExitDisc", kUnsigned, "MULTI_EXIT_DISC, or zero.", or_zero<&BgpPath::med>},
          {12, "PathAttrLocalPrefPresent", kTruth, "Whether it has LOCAL_PREF.",
           is_present<&BgpPath::local_pref>},
          {13, "PathAttrLocalPref", kUnsigned, "LOCAL_PREF, or zero.", or_zero<&BgpPath::local_pref>},
          kAtomicAggregate.at(14, "PathAttrAtomicAggregate"),
          {15, "PathAttrAggregatorAS", kUnsigned, "The aggregator's AS, or zero.",
           field<&BgpPath::aggregator_as>},
          {16, "PathAttrAggregatorAddr", kIdentifier, "The aggregator, or zeros.",
           [](auto& path) { return four_octets(path.aggregator); }},
          {17, "PathAttrCalcLocalPrefPresent", kTruth, "Whether this speaker gave it a preference.",
           is_present<&BgpPath::preference>},
          {18, "PathAttrCalcLocalPref", kUnsigned, "That preference, or zero.",
           or_zero<&BgpPath::preference>},
          {19, "PathAttrOriginatorId", kIdentifier, "ORIGINATOR_ID, or zeros.",
           [](auto& path) { return four_octets(path.originator); }},
          {20, "PathAttrClusterList", kAttribute, "CLUSTER_LIST.",
           [](auto& path) { return attribute(path.cluster_list); }},
          {21, "PathAttrCommunity", kAttribute, "The communities, four octets each.",
           [](auto& path) { return attribute(path.communities); }},
          {22, "PathAttrExtCommunity", kAttribute,
           "The extended communities, eight octets each. Absent if the daemon shows one in a form that loses "
           "bits.",
           [](auto& path) { return attribute(path.extended_communities); }},
          {23, "PathAttrBest", kTruth, "Whether it was chosen.", field<&BgpPath::best>},
          {24, "PathAttrUnknown", kAttribute,
           "The attributes that the daemon does not know, as in an UPDATE. Absent if it does not show them "
           "whole.",
           [](auto& path) { return attribute(path.unknown_attributes); }},
      });
}

}  // namespace

Module bgp_v2_module() {
  std::vector<Table> tables = scalar_objects();
  tables.insert(tables.end(),
                {
                    peers(),
                    prefix_counters(),
                    supported_capabilities(),
                    capabilities<&BgpTables::announced>(
                        {{3, 2}, "PeerCapsAnnounced", "The capabilities sent to each peer."},
                        {"PeerCapAnnouncedCode", "PeerCapAnnouncedIndex", "PeerCapAnnouncedLength",
                         "PeerCapAnnouncedValue"}),
                    capabilities<&BgpTables::received>(
                        {{3, 3}, "PeerCapsReceived", "The capabilities received from each peer."},
                        {"PeerCapReceivedCode", "PeerCapReceivedIndex", "PeerCapReceivedLength",
                         "PeerCapReceivedValue"}),
                    paths(),
                });
  const std::vector<std::string_view> objects{"PeerRemoteAddrType", "PeerRemoteAddr", "PeerLastError",
                                              "PeerState"};
  return {"BFDX-BGP4V2-MIB",
          "bgpV2MIB",
          "bgpV2",
          "What bfdx learns from FRR and BIRD, in the layout of draft-ietf-idr-bgp4-mibv2-00.",
          std::move(tables),
          {{{1, 0, 1}, "Established", "A peer became established.", objects},
           {{1, 0, 2}, "BackwardTransition", "A peer fell back to an earlier state.", objects}}};
}

}  // namespace bfdx::mib
