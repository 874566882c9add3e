// MPLS-LDP-STD-MIB (RFC 3815).
#include "mibexport/agent/modules.h"
#include "mibexport/agent/scene.h"
#include "mibexport/ldp/tables.h"

namespace bfdx::mib {
namespace {

constexpr SubId kEntityIndex = 1;
constexpr Syntax kLdpId =
    kOctets.within(6, 6).convention("MplsLdpIdentifier", "MPLS-TC-STD-MIB", "1d.1d.1d.1d:2d");
constexpr Syntax kSegmentIndex = kOctets.within(1, 24);
constexpr Syntax kSeconds = kUnsigned.within(0, 65535).in("seconds");
constexpr Syntax kLimit = kInteger.within(0, 255);
constexpr Syntax kDistribution = enumeration(1, "downstreamOnDemand downstreamUnsolicited");
constexpr Syntax kLabelType = enumeration(1, "generic atm frameRelay");
constexpr Syntax kLspType = enumeration(1, "unknown terminatingLsp originatingLsp crossConnectingLsp");

/// What is so of every ldpd.
template <auto Constant, typename Row>
Value always(const Row& /*row*/) {
  return Constant;
}

template <auto Member, typename Row>
Value field(const Row& row) {
  return row.*Member;
}

template <auto Member>
Value of_tables(const Scene& scene) {
  return scene.ldp ? Value{*scene.ldp.*Member} : Value{};
}

template <int Constant>
Value while_running(const Scene& scene) {
  return scene.ldp ? Value{Constant} : Value{};
}

/// An LDP identifier is an LSR id and a label space, which is always 0.
Oid entity_index(const IpAddress& lsr) {
  return Oid{}.add_fixed(lsr.bytes()).add(0).add(0).add(kEntityIndex);
}
Oid peer_index(const IpAddress& lsr, const IpAddress& peer) {
  return entity_index(lsr).add_fixed(peer.bytes()).add(0).add(0);
}

/// ldpd does not show those of MPLS-LSR-STD-MIB, so a segment has its FEC's number, in four octets.
Oid& add_segment_index(Oid& index, const LdpLsp& lsp) {
  return index.add(Oid{4, lsp.fec >> 24, (lsp.fec >> 16) & 0xff, (lsp.fec >> 8) & 0xff, lsp.fec & 0xff});
}

/// A table whose index starts with that of a peer. `add_rest` appends what follows.
template <auto Rows, typename Row, typename AddRest>
Table peer_table(Heading heading, AddRest add_rest, std::initializer_list<Column<Row>> columns) {
  heading.index.insert(heading.index.begin(), {"LdpEntityLdpId", "LdpEntityIndex", "LdpPeerLdpId"});
  const auto find = [add_rest](const Scene& scene, Seek& seek) -> const Row* {
    if (!scene.ldp) return nullptr;
    return seek.among(*scene.ldp.*Rows, [&](const Row& row) {
      Oid index = peer_index(scene.ldp->lsr, row.peer);
      add_rest(index, row);
      return index;
    });
  };
  return table<Row>(std::move(heading), find, columns);
}

constexpr auto kNothingMore = [](Oid&, const auto&) {};
constexpr auto kOwnIndex = [](Oid& index, const auto& row) { index.add(row.index); };

std::vector<Table> scalar_objects() {
  return {
      scalars({1, 1}, "LdpLsrObjects",
              {
                  {1, "LdpLsrId", kOctets.within(4, 4), "This router's LSR id.",
                   [](auto& scene) { return scene.ldp ? Value{scene.ldp->lsr.bytes()} : Value{}; }},
                  {2, "LdpLsrLoopDetectionCapable",
                   enumeration(1, "none other hopCount pathVector hopCountAndPathVector"), "None.",
                   while_running<1>},
              }),
      scalars({1, 2}, "LdpEntityObjects",
              {
                  {1, "LdpEntityLastChange", kTimeStamp, "When the entity last changed.",
                   of_tables<&LdpTables::entity_changed_at>},
                  {2, "LdpEntityIndexNext", kUnsigned, "Zero: no row can be created.", while_running<0>},
              }),
      scalars({1, 3}, "LdpSessionObjects",
              {
                  {1, "LdpPeerLastChange", kTimeStamp, "When a peer last came or went.",
                   of_tables<&LdpTables::peers_changed_at>},
                  {9, "LdpLspFecLastChange", kTimeStamp, "When an LSP last changed.",
                   of_tables<&LdpTables::lsps_changed_at>},
              }),
      scalars({1, 3, 5}, "LdpHelloAdjacencyObjects", {}),
      scalars({1, 3, 8}, "FecObjects",
              {
                  {1, "FecLastChange", kTimeStamp, "When a FEC last came or went.",
                   of_tables<&LdpTables::fecs_changed_at>},
                  {2, "FecIndexNext", kUnsigned, "Zero: no row can be created.", while_running<0>},
              }),
  };
}

const LdpTables* find_entity(const Scene& scene, Seek& seek) {
  if (!scene.ldp) return nullptr;
  seek.found = entity_index(scene.ldp->lsr);
  return seek.admits(seek.found) ? scene.ldp.get() : nullptr;
}

Table entities() {
  return table<LdpTables>(
      {{1, 2, 3}, "LdpEntity", "The one entity.", {"LdpEntityLdpId", "LdpEntityIndex"}}, find_entity,
      {
          {1, "LdpEntityLdpId", kLdpId, "This router's LDP identifier."},
          {2, "LdpEntityIndex", kIndex, "Always 1."},
          {3, "LdpEntityProtocolVersion", kUnsigned, "Always 1.", always<1>},
          {4, "LdpEntityAdminStatus", enumeration(1, "enable disable"), "Enabled while the row exists.",
           always<1>},
          {5, "LdpEntityOperStatus", enumeration(1, "unknown enabled disabled"),
           "Enabled while the row exists.", always<2>},
          {6, "LdpEntityTcpPort", kInetPort, "For sessions.", always<kLdpPort>},
          {7, "LdpEntityUdpDscPort", kInetPort, "For discovery.", always<kLdpPort>},
          {8, "LdpEntityMaxPduLength", kUnsigned.in("octets"), "What this end proposes.", always<4096>},
          {9, "LdpEntityKeepAliveHoldTimer", kSeconds, "What this end proposes.",
           field<&LdpTables::session_hold_time>},
          {10, "LdpEntityHelloHoldTimer", kSeconds, "Zero for the defaults.",
           field<&LdpTables::hello_hold_time>},
          {11, "LdpEntityInitSessionThreshold", kInteger, "Zero: there is none.", always<0>},
          {12, "LdpEntityLabelDistMethod", kDistribution, "Unsolicited.", always<2>},
          {13, "LdpEntityLabelRetentionMode", enumeration(1, "conservative liberal"), "Liberal.", always<2>},
          {14, "LdpEntityPathVectorLimit", kLimit, "Zero: no loop detection.", always<0>},
          {15, "LdpEntityHopCountLimit", kLimit, "Zero: no loop detection.", always<0>},
          {16, "LdpEntityTransportAddrKind", enumeration(1, "interface loopback"),
           "Whether the transport address is that of an interface with hellos.",
           field<&LdpTables::transport_kind>},
          {17, "LdpEntityTargetPeer", kTruth, "False: the entity has no single target.", always<false>},
          {18, "LdpEntityTargetPeerAddrType", kInetType, "Unknown.", always<Family::None>},
          {19, "LdpEntityTargetPeerAddr", kInetAddress, "Empty.",
           [](auto&) -> Value { return std::string{}; }},
          {20, "LdpEntityLabelType", kLabelType, "Generic.", always<1>},
          {21, "LdpEntityDiscontinuityTime", kTimeStamp, "When the entity last changed.",
           field<&LdpTables::entity_changed_at>},
          {22, "LdpEntityStorageType", kStorage, "Read-only.", always<Storage::ReadOnly>},
          {23, "LdpEntityRowStatus", kRowStatus, "Active.", always<RowStatus::Active>},
      });
}

Table peers() {
  return peer_table<&LdpTables::sessions, LdpSession>(
      {{1, 3, 2}, "LdpPeer", "The peers with a TCP connection."}, kNothingMore,
      {
          {1, "LdpPeerLdpId", kLdpId, "The peer's LDP identifier."},
          {2, "LdpPeerLabelDistMethod", kDistribution, "Unsolicited.", always<2>},
          {3, "LdpPeerPathVectorLimit", kLimit, "Zero: no loop detection.", always<0>},
          {4, "LdpPeerTransportAddrType", kInetType, "Its family.",
           [](auto& session) -> Value { return session.transport.family(); }},
          {5, "LdpPeerTransportAddr", kInetAddress, "Its transport address.",
           [](auto& session) -> Value { return session.transport.bytes(); }},
      });
}

Table sessions() {
  return peer_table<&LdpTables::sessions, LdpSession>(
      {{1, 3, 3}, "LdpSession", "Each peer's session."}, kNothingMore,
      {
          {1, "LdpSessionStateLastChange", kTimeStamp, "When it entered its state.",
           field<&LdpSession::changed_at>},
          {2, "LdpSessionState", enumeration(1, "nonexistent initialized openrec opensent operational"),
           "Its state.", field<&LdpSession::state>},
          {3, "LdpSessionRole", enumeration(1, "unknown active passive"), "Whether this end connected.",
           [](auto& session) -> Value {
             return session.local_port == 0 ? 1 : session.local_port == kLdpPort ? 3 : 2;
           }},
          {4, "LdpSessionProtocolVersion", kUnsigned, "Always 1.", always<1>},
          {6, "LdpSessionKeepAliveTime", kSeconds, "The hold time agreed.", field<&LdpSession::hold_time>},
          {7, "LdpSessionMaxPduLength", kUnsigned.in("octets"), "The length agreed.",
           field<&LdpSession::max_pdu_length>},
          {8, "LdpSessionDiscontinuityTime", kTimeStamp, "When its connection was made.",
           field<&LdpSession::created_at>},
      });
}

Table session_statistics() {
  return peer_table<&LdpTables::sessions, LdpSession>(
      {{1, 3, 4}, "LdpSessionStats", "Each session's errors."}, kNothingMore,
      {
          {1, "LdpSessionStatsUnknownMesTypeErrors", kCounter32, "Messages of an unknown type.",
           field<&LdpSession::unknown_messages>},
          {2, "LdpSessionStatsUnknownTlvErrors", kCounter32, "TLVs of an unknown type.",
           field<&LdpSession::unknown_tlvs>},
      });
}

Table hellos() {
  return peer_table<&LdpTables::hellos, LdpHello>(
      {{1, 3, 5, 1}, "LdpHelloAdjacency", "The adjacencies.", {"LdpHelloAdjacencyIndex"}}, kOwnIndex,
      {
          {1, "LdpHelloAdjacencyIndex", kIndex, "Given by bfdx."},
          {2, "LdpHelloAdjacencyHoldTimeRem", kInteger.in("seconds"), "What was left at the last poll.",
           field<&LdpHello::remaining>},
          {3, "LdpHelloAdjacencyHoldTime", kSeconds, "The hold time agreed.", field<&LdpHello::hold_time>},
          {4, "LdpHelloAdjacencyType", enumeration(1, "link targeted"), "How it was found.",
           [](auto& hello) -> Value { return hello.targeted ? 2 : 1; }},
      });
}

template <auto Rows>
Table segments(Heading heading, std::string_view label_type, std::string_view lsp_type) {
  const std::string_view index = heading.index.front();
  return peer_table<Rows, LdpLsp>(
      std::move(heading), add_segment_index,
      {
          {1, index, kSegmentIndex, "The number of its FEC."},
          {2, label_type, kLabelType, "Generic.", always<1>},
          {3, lsp_type, kLspType, "This router's part in the LSP.", field<&LdpLsp::type>},
      });
}

const LdpFec* find_fec(const Scene& scene, Seek& seek) {
  return scene.ldp ? seek.among(scene.ldp->fecs, [](const LdpFec& fec) { return Oid{fec.index}; }) : nullptr;
}

Table fecs() {
  return table<LdpFec>(
      {{1, 3, 8, 3}, "Fec", "The prefixes with a binding.", {"FecIndex"}}, find_fec,
      {
          {1, "FecIndex", kIndex, "Given by bfdx."},
          {2, "FecType", enumeration(1, "prefix hostAddress"), "Prefix.", always<1>},
          {3, "FecAddrPrefixLength", kUnsigned, "The prefix's length.", field<&LdpFec::length>},
          {4, "FecAddrType", kInetType, "Its family.",
           [](auto& fec) -> Value { return fec.prefix.family(); }},
          {5, "FecAddr", kInetAddress, "The prefix.", [](auto& fec) -> Value { return fec.prefix.bytes(); }},
          {6, "FecStorageType", kStorage, "Volatile.", always<Storage::Volatile>},
          {7, "FecRowStatus", kRowStatus, "Active.", always<RowStatus::Active>},
      });
}

Table lsp_fecs() {
  const auto add_rest = [](Oid& index, const LdpLsp& lsp) {
    add_segment_index(index.add(static_cast<SubId>(lsp.segment)), lsp).add(lsp.fec);
  };
  return peer_table<&LdpTables::lsps, LdpLsp>(
      {{1, 3, 10},
       "LdpLspFec",
       "Each segment's FEC.",
       {"LdpLspFecSegment", "LdpLspFecSegmentIndex", "LdpLspFecIndex"}},
      add_rest,
      {
          {1, "LdpLspFecSegment", enumeration(1, "inSegment outSegment"), "The segment's table."},
          {2, "LdpLspFecSegmentIndex", kSegmentIndex, "The segment."},
          {3, "LdpLspFecIndex", kIndex, "The FEC."},
          {4, "LdpLspFecStorageType", kStorage, "Volatile.", always<Storage::Volatile>},
          {5, "LdpLspFecRowStatus", kRowStatus, "Active.", always<RowStatus::Active>},
      });
}

Table peer_addresses() {
  return peer_table<&LdpTables::addresses, LdpPeerAddress>(
      {{1, 3, 11},
       "LdpSessionPeerAddr",
       "Each peer's hello source and transport addresses.",
       {"LdpSessionPeerAddrIndex"}},
      kOwnIndex,
      {
          {1, "LdpSessionPeerAddrIndex", kIndex, "Given by bfdx."},
          {2, "LdpSessionPeerNextHopAddrType", kInetType, "Its family.",
           [](auto& row) -> Value { return row.address.family(); }},
          {3, "LdpSessionPeerNextHopAddr", kInetAddress, "The address.",
           [](auto& row) -> Value { return row.address.bytes(); }},
      });
}

}  // namespace

Module ldp_module() {
  std::vector<Table> tables = scalar_objects();
  tables.insert(tables.end(),
                {
                    entities(),
                    peers(),
                    sessions(),
                    session_statistics(),
                    hellos(),
                    segments<&LdpTables::in_segments>(
                        {{1, 3, 6}, "InSegmentLdpLsp", "Labels given to peers.", {"InSegmentLdpLspIndex"}},
                        "InSegmentLdpLspLabelType", "InSegmentLdpLspType"),
                    segments<&LdpTables::out_segments>(
                        {{1, 3, 7}, "OutSegmentLdpLsp", "Peers' labels in use.", {"OutSegmentLdpLspIndex"}},
                        "OutSegmentLdpLspLabelType", "OutSegmentLdpLspType"),
                    fecs(),
                    lsp_fecs(),
                    peer_addresses(),
                });
  const std::vector<std::string_view> objects{"LdpSessionState", "LdpSessionDiscontinuityTime",
                                              "LdpSessionStatsUnknownMesTypeErrors",
                                              "LdpSessionStatsUnknownTlvErrors"};
  return {"MPLS-LDP-STD-MIB",
          "mplsLdpStdMIB",
          "mpls",
          "LDP, as RFC 3815 defines it.",
          std::move(tables),
          {{{0, 3}, "LdpSessionUp", "A session became operational.", objects},
           {{0, 4}, "LdpSessionDown", "A session left operational.", objects}}};
}

Notification notification_of(const IpAddress& lsr, const LdpSession& session, LdpState state) {
  const OidList index = peer_index(lsr, session.peer).list();
  return {ModuleId::Ldp,
          state == LdpState::Operational ? kUpNotification : kDownNotification,
          {{index, state},
           {index, session.created_at},
           {index, session.unknown_messages},
           {index, session.unknown_tlvs}}};
}

}  // namespace bfdx::mib
