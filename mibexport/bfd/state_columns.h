#pragma once

#include "dataplane/protocol/frame.h"
#include "mibexport/bfd/setting_columns.h"

/// The session columns that only bfdx changes, shared by the BFD modules.
namespace bfdx::mib::column {

inline constexpr Session kSessionIndex{1, "SessIndex", kIndex,
                                       "The session's number, kept across reloads and restarts."};

inline constexpr Session kHops{
    0, "SessType", enumeration(1, "singleHop multiHop"), "Single hop or multihop.",
    [](auto& session) -> Value { return traits_of(session.form().type).scope == Scope::Vrf ? 2 : 1; }};

inline constexpr Session kDiscriminator{
    0, "SessDiscriminator", kIndex, "This end's discriminator, chosen by bfdx.",
    [](auto& session) { return session.inactive ? Value{} : session.row.discriminator; }};

inline constexpr Session kRemoteDiscriminator{
    0, "SessRemoteDiscr", kUnsigned, "The peer's discriminator, or zero while it is unknown.",
    [](auto& session) -> Value { return session.status().remote.discriminator; }};

inline constexpr Session kDestinationPort{
    0, "SessDestinationUdpPort", kInetPort, "The UDP port that control packets go to.",
    [](auto& session) -> Value { return traits_of(session.form().type).udp_port; }};

inline constexpr Session kSourcePort{0, "SessSourceUdpPort", kInetPort,
                                     "The UDP port that control packets come from, chosen by bfdx.",
                                     [](auto& session) -> Value { return session.row.source_port; }};

inline constexpr Session kEchoSourcePort{
    0, "SessEchoSourceUdpPort", kInetPort,
    "The UDP port that echoes come from, or zero if the session is set to send none.",
    [](auto& session) -> Value { return session.row.settings.echo_tx == 0us ? 0 : session.row.source_port; }};

inline constexpr Session kState{
    0, "SessState", enumeration(1, "adminDown down init up"), "The session's state at this end.",
    [](auto& session) -> Value { return static_cast<int>(session.status().state) + 1; }};

inline constexpr Session kRemoteHeard{
    0, "SessRemoteHeardFlag", kTruth,
    "Whether the peer has been heard within the detection time. False while the session is shut.",
    [](auto& session) -> Value {
      const SessionStatus status = session.status();
      return status.remote.discriminator != 0 && status.state != State::AdminDown;
    }};

inline constexpr Session kCurrentMode{0, "SessOperMode", kOperMode,
                                      "Whether Demand mode and echoes are now in use.",
                                      [](auto& session) -> Value {
                                        const SessionStatus status = session.status();
                                        return oper_mode(status.demand_active, status.echo_interval != 0us);
                                      }};

inline constexpr Session kNegotiatedTx{
    0, "SessNegotiatedInterval", kMicroseconds,
    "The interval at which this end now sends control packets, before jitter.",
    [](auto& session) -> Value { return session.status().tx_interval; }};

inline constexpr Session kNegotiatedEcho{
    0, "SessNegotiatedEchoInterval", kMicroseconds,
    "The interval at which this end now sends echoes, or zero.",
    [](auto& session) -> Value { return session.status().echo_interval; }};

inline constexpr Session kNegotiatedMultiplier{
    0, "SessNegotiatedDetectMult", kUnsigned.within(1, 255),
    "The multiplier in this end's detection time: the peer's, or our own in Demand mode and while the peer "
    "is unknown.",
    [](auto& session) -> Value {
      const SessionStatus status = session.status();
      const bool ours = status.demand_active || status.remote.multiplier == 0;
      return ours ? session.form().multiplier : status.remote.multiplier;
    }};

inline constexpr std::string_view kDiagLabels =
    "noDiagnostic controlDetectionTimeExpired echoFunctionFailed neighborSignaledSessionDown "
    "forwardingPlaneReset pathDown concatenatedPathDown administrativelyDown reverseConcatenatedPathDown";

/// RFC 7331 numbers diagnostics from 0, as the wire does. The drafts number them from 1.
template <int First>
inline constexpr Session kDiag{
    0, "SessDiag", enumeration(First, kDiagLabels), "Why the session last left Up.",
    [](auto& session) -> Value { return static_cast<int>(session.status().last_down.diag) + First; }};

template <int First>
inline constexpr Session kLastDiag = kDiag<First>.at(0, "SessPerfLastCommLostDiag");

inline constexpr Session kUpTime{0, "SessUpTime", kTimeStamp, "When the session last came Up.",
                                 [](auto& session) -> Value { return session.status().last_up; }};

inline constexpr Session kDownTime{0, "SessPerfLastSessDownTime", kTimeStamp,
                                   "When the session last left Up.",
                                   [](auto& session) -> Value { return session.status().last_down.at; }};

inline constexpr Session kUpCount{0, "SessPerfSessUpCount", kCounter32, "How often the session has come Up.",
                                  [](auto& session) -> Value { return session.status().up_count; }};

inline constexpr Session kDiscontinuity{0, "SessPerfDiscTime", kTimeStamp,
                                        "When the session's counters started from zero.",
                                        [](auto& session) -> Value { return session.row.created; }};

inline Value control_in(const BfdSession& session) { return session.row.live.control_in(); }
inline Value control_out(const BfdSession& session) { return session.row.live.control_out(); }

}  // namespace bfdx::mib::column
