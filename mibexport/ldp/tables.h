#pragma once

#include "mibexport/agent/notification.h"

namespace bfdx::mib {

enum class LdpState : std::uint8_t { Nonexistent = 1, Initialized, OpenRec, OpenSent, Operational };
enum class LspType : std::uint8_t { Unknown = 1, Terminating, Originating, CrossConnecting };
enum class TransportKind : std::uint8_t { Interface = 1, Loopback };
enum class Segment : std::uint8_t { In = 1, Out };

inline constexpr std::uint32_t kLdpPort = 646;

struct LdpSession {
  IpAddress peer;  ///< Its LSR id, here and in the rows below.
  IpAddress transport;
  LdpState state = LdpState::Nonexistent;
  std::uint32_t local_port = 0;
  std::uint32_t remote_port = 0;
  std::optional<std::uint32_t> hold_time;
  Instant changed_at{};
  Instant created_at{};
  // These come from ldpd's control socket.
  std::optional<std::uint32_t> max_pdu_length;
  std::optional<std::uint32_t> unknown_messages;
  std::optional<std::uint32_t> unknown_tlvs;
};

struct LdpHello {
  IpAddress peer;
  SubId index = 0;
  bool targeted = false;
  std::optional<std::uint32_t> hold_time;
  std::optional<std::uint32_t> remaining;
};

struct LdpPeerAddress {
  IpAddress peer;
  SubId index = 0;
  IpAddress address;
};

struct LdpFec {
  SubId index = 0;
  IpAddress prefix;
  std::uint8_t length = 0;

  bool operator==(const LdpFec&) const = default;
};

/// A label given to a peer, or one of the peer's that is in use.
struct LdpLsp {
  IpAddress peer;
  Segment segment = Segment::In;
  SubId fec = 0;
  LspType type = LspType::Unknown;

  bool operator==(const LdpLsp&) const = default;
};

/// One poll's rows. ldpd has one label space, and so one entity. Each list is in the order of its members.
class LdpTables {
 public:
  IpAddress lsr;
  std::optional<std::uint32_t> session_hold_time;
  std::optional<std::uint32_t> hello_hold_time;
  std::optional<TransportKind> transport_kind;
  std::vector<LdpSession> sessions;
  std::vector<LdpHello> hellos;
  std::vector<LdpPeerAddress> addresses;
  std::vector<LdpFec> fecs;
  std::vector<LdpLsp> lsps;
  std::vector<LdpLsp> in_segments;
  std::vector<LdpLsp> out_segments;
  Instant entity_changed_at{};
  Instant peers_changed_at{};
  Instant fecs_changed_at{};
  Instant lsps_changed_at{};
};

/// The session has become operational, or left that for `state`.
Notification notification_of(const IpAddress& lsr, const LdpSession& session, LdpState state);

}  // namespace bfdx::mib
