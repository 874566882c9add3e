// BGP4V2-MIB (draft-ietf-idr-bgp4-mibv2-11 and later).
#include "mibexport/agent/modules.h"
#include "mibexport/bgp/columns.h"

namespace bfdx::mib {
namespace {

using namespace bgp;
using PrefixRow = BgpTables::PrefixRow;

/// A VRF is a context, so each has one instance.
constexpr SubId kInstance = 1;
constexpr Syntax kIdentifier = kOctets.within(4, 4);
constexpr Syntax kTimer = kUnsigned.in("seconds");
constexpr std::size_t kLongestAttribute = 4072;
constexpr std::uint8_t kCease = 6;

/// By their numbers in IANA's registries.
constexpr auto kErrorNames = std::to_array<std::string_view>(
    {"", "Message Header Error", "OPEN Message Error", "UPDATE Message Error", "Hold Timer Expired",
     "Finite State Machine Error", "Cease", "ROUTE-REFRESH Message Error", "Send Hold Timer Expired"});
constexpr auto kCeaseNames = std::to_array<std::string_view>(
    {"", "Maximum Number of Prefixes Reached", "Administrative Shutdown", "Peer De-configured",
     "Administrative Reset", "Connection Rejected", "Other Configuration Change",
     "Connection Collision Resolution", "Out of Resources", "Hard Reset", "BFD Down"});

std::string text_of(const BgpError& error) {
  const auto [code, subcode] = error.code;
  if (code == kCease && subcode != 0 && subcode < kCeaseNames.size())
    return std::string{"Cease: "}.append(kCeaseNames[subcode]);
  return std::string{code < kErrorNames.size() ? kErrorNames[code] : ""};
}

Oid index_of(const BgpPeer& peer) { return Oid{kInstance}.add(peer.remote().index()); }

Table peer_table(SubId id, std::string_view name, std::initializer_list<Peer> columns) {
  return table<BgpPeer>(
      {{1, id}, name, "A row for each peer.", {"PeerInstance", "PeerRemoteAddrType", "PeerRemoteAddr"}},
      among<&BgpTables::peers>(index_of), columns);
}

/// Only the index has a zone: as FRR's do, these addresses have the 4 or 16 octets that pollers can print.
Table peers() {
  return peer_table(
      2, "Peer",
      {
          {1, "PeerInstance", kIndex, "Always 1.", [](auto&) -> Value { return kInstance; }},
          {2, "PeerLocalAddrType", kInetType, "Its family.",
           [](auto& peer) -> Value { return peer.local_address.family(); }},
          {3, "PeerLocalAddr", kInetAddress, "This end's address.",
           [](auto& peer) -> Value { return peer.local_address.bytes(); }},
          {4, "PeerRemoteAddrType", kInetType, "Its family.",
           [](auto& peer) -> Value { return peer.address.family(); }},
          {5, "PeerRemoteAddr", kInetAddress, "The peer's address.",
           [](auto& peer) -> Value { return peer.address.bytes(); }},
          kLocalPort.at(6).as(kInetPort),
          {7, "PeerLocalAs", kUnsigned, "The AS that this end shows to the peer.", field<&BgpPeer::local_as>},
          {8, "PeerLocalIdentifier", kIdentifier, "This speaker's identifier.",
           [](auto& peer) { return four_octets(peer.local_identifier); }},
          kRemotePort.at(9).as(kInetPort),
          {10, "PeerRemoteAs", kUnsigned, "The peer's AS.", field<&BgpPeer::remote_as>},
          {11, "PeerRemoteIdentifier", kIdentifier, "The peer's identifier, or zeros.", peer_identifier},
          kAdminStatus.at(12).as(enumeration(1, "halted running")),
          kState.at(13),
          {14, "PeerDescription", kText, "From the daemon's config.",
           [](auto& peer) -> Value { return peer.description.substr(0, kText.max); }},
      });
}

template <auto Error, std::size_t Part>
Value error_code(const BgpPeer& peer) {
  return (peer.*Error).code[Part];
}
template <auto Error>
Value error_time(const BgpPeer& peer) {
  return (peer.*Error).seen_at;
}
template <auto Error>
Value error_text(const BgpPeer& peer) {
  return text_of(peer.*Error);
}

Table errors() {
  constexpr auto kIn = &BgpPeer::error_received;
  constexpr auto kOut = &BgpPeer::error_sent;
  return peer_table(
      3, "PeerErrors",
      {
          {1, "PeerLastErrorCodeReceived", kUnsigned, "Of the last NOTIFICATION received.",
           error_code<kIn, 0>},
          {2, "PeerLastErrorSubCodeReceived", kUnsigned, "Its subcode.", error_code<kIn, 1>},
          {3, "PeerLastErrorReceivedTime", kTimeStamp, "When a poll saw it.", error_time<kIn>},
          {4, "PeerLastErrorReceivedText", kText, "Its name.", error_text<kIn>},
          {6, "PeerLastErrorCodeSent", kUnsigned, "Of the last NOTIFICATION sent.", error_code<kOut, 0>},
          {7, "PeerLastErrorSubCodeSent", kUnsigned, "Its subcode.", error_code<kOut, 1>},
          {8, "PeerLastErrorSentTime", kTimeStamp, "When a poll saw it.", error_time<kOut>},
          {9, "PeerLastErrorSentText", kText, "Its name.", error_text<kOut>},
      });
}

Table configured_timers() {
  return peer_table(5, "PeerConfiguredTimers",
                    {
                        kConnectRetry.at(1).as(kTimer),
                        kConfiguredHoldTime.at(2).as(kTimer),
                        kConfiguredKeepAlive.at(3).as(kTimer),
                        {5, "PeerMinRouteAdverInterval", kTimer, "The least time between advertisements.",
                         field<&BgpPeer::advertisement_interval>},
                    });
}

template <auto Member>
Value while_established(const BgpPeer& peer) {
  return peer.state == BgpState::Established ? peer.*Member : 0;
}

Table negotiated_timers() {
  return peer_table(6, "PeerNegotiatedTimers",
                    {
                        {1, "PeerHoldTime", kTimer, "The hold time agreed, or zero.",
                         while_established<&BgpPeer::hold_time>},
                        {2, "PeerKeepAlive", kTimer, "The keepalive interval in use, or zero.",
                         while_established<&BgpPeer::keepalive>},
                    });
}

Table prefix_gauges() {
  const auto find = among<&BgpTables::prefixes>([](const PrefixRow& row) {
    return index_of(*row.peer).add(row.counts->family.afi).add(row.counts->family.safi);
  });
  return table<PrefixRow>(
      {{1, 8},
       "PrefixGauges",
       "Each peer's prefixes, by address family.",
       {"PeerInstance", "PeerRemoteAddrType", "PeerRemoteAddr", "PrefixGaugesAfi", "PrefixGaugesSafi"}},
      find,
      {
          {3, "PrefixInPrefixes", kGauge,
           "Prefixes held, with those that policy rejects if the daemon counts them.",
           [](auto& row) -> Value { return row.counts->held ? row.counts->held : row.counts->accepted; }},
          {4, "PrefixInPrefixesAccepted", kGauge, "Prefixes that policy accepts.",
           count<&PrefixCounts::accepted>},
          {5, "PrefixOutPrefixes", kGauge, "Prefixes now advertised.", count<&PrefixCounts::advertised>},
      });
}

const BgpPath* find_path(const Scene& scene, Seek& seek) {
  if (!scene.bgp) return nullptr;
  return seek.among(scene.bgp->paths->all, [](const BgpPath& path) {
    return Oid{kInstance, static_cast<SubId>(path.prefix.family()), kUnicast}
        .add_inet(path.prefix)
        .add(path.length)
        .add(path.source().index())
        .add(1);
  });
}

/// RFC 4271 9.1.2.2 and RFC 5065 5.3.
Value path_length(const BgpPath& path) {
  if (!path.as_path) return {};
  std::size_t length = 0;
  for (const auto& [kind, members] : *path.as_path)
    length += kind == AsSegment::Kind::Sequence ? members.size() : kind == AsSegment::Kind::Set ? 1 : 0;
  return length;
}

Value path_text(const BgpPath& path) {
  // By the kind of segment.
  constexpr auto kBrackets = std::to_array<std::string_view>({"", "{}", "", "()", "[]"});
  if (!path.as_path) return {};
  std::string text;
  for (const auto& [kind, members] : *path.as_path) {
    const std::string_view brackets = kBrackets.at(static_cast<std::size_t>(kind));
    text.append(text.empty() ? "" : " ").append(brackets.substr(0, 1));
    for (const std::uint32_t& as : members)
      text.append(&as == members.data() ? "" : " ").append(std::to_string(as));
    text.append(brackets.substr(brackets.size() / 2));
  }
  return text.substr(0, kText.max);
}

Table paths() {
  return table<BgpPath>(
      {{1, 9},
       "Nlri",
       "The unicast paths learnt from peers, after inbound policy.",
       {"PeerInstance", "NlriAfi", "NlriSafi", "NlriPrefixType", "NlriPrefix", "NlriPrefixLen",
        "PeerRemoteAddrType", "PeerRemoteAddr", "NlriIndex"}},
      find_path,
      {
          {7, "NlriBest", kTruth, "Whether it was chosen.", field<&BgpPath::best>},
          {8, "NlriCalcLocalPref", kUnsigned, "This speaker's preference, or zero.",
           or_zero<&BgpPath::preference>},
          kOrigin.at(9, "NlriOrigin"),
          {10, "NlriNextHopAddrType", kInetType, "Its family.",
           [](auto& path) -> Value { return path.next_hop.family(); }},
          {11, "NlriNextHopAddr", kInetAddress, "The next hop.",
           [](auto& path) { return path.next_hop.empty() ? Value{} : path.next_hop.bytes(); }},
          {14, "NlriLocalPrefPresent", kTruth, "Whether it has LOCAL_PREF.",
           is_present<&BgpPath::local_pref>},
          {15, "NlriLocalPref", kUnsigned, "LOCAL_PREF, or zero.", or_zero<&BgpPath::local_pref>},
          {16, "NlriMedPresent", kTruth, "Whether it has MULTI_EXIT_DISC.", is_present<&BgpPath::med>},
          {17, "NlriMed", kUnsigned, "MULTI_EXIT_DISC, or zero.", or_zero<&BgpPath::med>},
          {18, "NlriAtomicAggregate", kTruth, "Whether it has ATOMIC_AGGREGATE.",
           field<&BgpPath::atomic_aggregate>},
          {19, "NlriAggregatorPresent", kTruth, "Whether it has AGGREGATOR.",
           [](auto& path) -> Value { return !path.aggregator.empty(); }},
          {20, "NlriAggregatorAS", kUnsigned, "The aggregator's AS, or zero.",
           field<&BgpPath::aggregator_as>},
          {21, "NlriAggregatorAddr", kIdentifier, "The aggregator, or zeros.",
           [](auto& path) { return four_octets(path.aggregator); }},
          {22, "NlriAsPathCalcLength", kUnsigned, "The length by which paths are compared.", path_length},
          {23, "NlriAsPathString", kText, "AS_PATH, for people.", path_text},
          {24, "NlriAsPath", kOctets, "AS_PATH, with four octets for each AS.",
           [](auto& path) { return encode_as_path(path, 4, kLongestAttribute); }},
          {25, "NlriPathAttrUnknown", kOctets, "The attributes that the daemon does not know.",
           [](auto& path) { return attribute(path.unknown_attributes, kLongestAttribute); }},
      });
}

}  // namespace

Module bgp4v2_module() {
  return {"BGP4V2-MIB",
          "bgp4V2",
          "bgp4V2",
          "The BGP peers.",
          {
              peers(),
              errors(),
              peer_table(4, "PeerEventTimes",
                         {kEstablishedTime.at(1), kUpdateElapsed.at(2, "PeerInUpdatesElapsedTime")}),
              configured_timers(),
              negotiated_timers(),
              peer_table(7, "PeerCounters",
                         {kUpdatesIn.at(1), kUpdatesOut.at(2), kMessagesIn.at(3), kMessagesOut.at(4),
                          kTransitions.at(5)}),
              prefix_gauges(),
              paths(),
          },
          {{{0, 1},
            "EstablishedNotification",
            "A peer became established.",
            {"PeerState", "PeerLocalPort", "PeerRemotePort"}},
           {{0, 2},
            "BackwardTransitionNotification",
            "A peer left established.",
            {"PeerState", "PeerLocalPort", "PeerRemotePort", "PeerLastErrorCodeReceived",
             "PeerLastErrorSubCodeReceived", "PeerLastErrorReceivedText"}}}};
}

Notification bgp4v2_notification(const BgpPeer& peer, BgpState state) {
  const OidList index = index_of(peer).list();
  const BgpError& error = peer.error_received;
  return {ModuleId::Bgp4V2,
          state == BgpState::Established ? kUpNotification : kDownNotification,
          {{index, state},
           {index, peer.local_port},
           {index, peer.remote_port},
           {index, error.code[0]},
           {index, error.code[1]},
           {index, text_of(error)}},
          peer.vrf};
}

}  // namespace bfdx::mib
