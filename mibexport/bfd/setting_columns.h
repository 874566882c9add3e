#pragma once

#include "mibexport/bfd/session_rows.h"
#include "mibexport/table/inet.h"

/// The session columns that a manager can set, shared by the BFD modules.
namespace bfdx::mib::column {

using Session = Column<BfdSession>;

template <auto Member>
Value get(const BfdSession& session) {
  return session.form().*Member;
}

template <auto Member>
bool set(Edit& edit, const Value& value) {
  auto& field = edit.form.*Member;
  using Field = std::remove_reference_t<decltype(field)>;
  if constexpr (std::is_same_v<Field, bool>) {
    field = value.truth();
  } else {
    field = static_cast<Field>(value.number());
  }
  return true;
}

template <auto Member, bool MayBeZero>
bool set_interval(Edit& edit, const Value& value) {
  const Interval interval{static_cast<std::uint32_t>(value.number())};
  edit.form.*Member = interval;
  return (interval >= kShortestInterval && interval <= 1h) || (MayBeZero && interval == 0us);
}

template <auto Member>
bool set_address_type(Edit& edit, const Value& value) {
  // ipv4z is kept, to be refused as inconsistent (RFC 7331, bfdSessSrcAddrType).
  edit.form.*Member = static_cast<Family>(value.number());
  return true;
}

template <auto Member, auto Zone>
bool set_address(Edit& edit, const Value& value) {
  constexpr std::size_t kIpv6Size = 16;
  std::vector<std::uint8_t> bytes{value.octets().begin(), value.octets().end()};
  const bool zoned = bytes.size() == kIpv6Size + sizeof(std::uint32_t);
  edit.form.*Zone = zoned ? swap_bytes(load_raw<std::uint32_t>(bytes, kIpv6Size)) : 0;
  if (zoned) bytes.resize(kIpv6Size);
  edit.form.*Member = IpAddress{bytes};
  edit.malformed |= !bytes.empty() && (edit.form.*Member).empty();
  edit.malformed |= zoned && (edit.form.*Zone == 0 || !(edit.form.*Member).is_link_local());
  return true;
}

/// No module lists the null type, which reads reserved(0).
constexpr AuthType listed_type(AuthType type) { return type == AuthType::Null ? AuthType::None : type; }

inline bool set_auth_type(Edit& edit, const Value& value) {
  edit.form.auth_type = static_cast<AuthType>(std::max<std::int64_t>(value.number(), 0));
  return true;
}

inline constexpr Syntax kOperMode = enumeration(
    1, "asyncModeWEchoFunction asynchModeWOEchoFunction demandModeWEchoFunction demandModeWOEchoFunction");
constexpr int oper_mode(bool demand, bool echo) { return (demand ? 3 : 1) + (echo ? 0 : 1); }

inline constexpr Session kVersion{0,
                                  "SessVersionNumber",
                                  kUnsigned.within(0, 7),
                                  "The protocol version, always 1.",
                                  [](auto&) -> Value { return 1; },
                                  [](Edit&, const Value& value) { return value.number() == 1; }};

inline constexpr Session kDemand{0,
                                 "SessDemandModeDesiredFlag",
                                 kTruth,
                                 "Whether this end asks for Demand mode.",
                                 get<&SessionForm::demand>,
                                 set<&SessionForm::demand>};

inline constexpr Session kIndependent{0,
                                      "SessControlPlaneIndepFlag",
                                      kTruth,
                                      "Whether this end sets the Control Plane Independent bit.",
                                      get<&SessionForm::control_plane_independent>,
                                      set<&SessionForm::control_plane_independent>};

inline constexpr Session kIfIndex{
    0,
    "SessInterface",
    kInterface,
    "The interface of a single-hop session, or the device of a multihop one's VRF. Zero if there is none.",
    get<&SessionForm::ifindex>,
    set<&SessionForm::ifindex>};

inline constexpr Session kPeerType{0,
                                   "SessAddrType",
                                   kInetType,
                                   "The family of the peer's address.",
                                   [](auto& session) -> Value {
                                     const SessionForm form = session.form();
                                     if (form.peer_type || form.peer.empty()) return form.peer_type;
                                     return Inet{form.peer, form.peer_zone}.type();
                                   },
                                   set_address_type<&SessionForm::peer_type>};

inline constexpr Session kPeer{0,
                               "SessAddr",
                               kInetAddress.within(0, 20),
                               "The peer's address. A new row needs no other value.",
                               [](auto& session) {
                                 const SessionForm form = session.form();
                                 return form.peer.empty() ? Value{}
                                                          : Inet{form.peer, form.peer_zone}.octets();
                               },
                               set_address<&SessionForm::peer, &SessionForm::peer_zone>};

inline constexpr Session kGtsm{0,
                               "SessGTSM",
                               kTruth,
                               "Whether the TTL of received packets is checked.",
                               get<&SessionForm::gtsm>,
                               set<&SessionForm::gtsm>};

inline constexpr Session kGtsmTtl{0,
                                  "SessGTSMTTL",
                                  kUnsigned.within(0, 255),
                                  "The lowest TTL accepted.",
                                  get<&SessionForm::gtsm_ttl>,
                                  set<&SessionForm::gtsm_ttl>};

inline constexpr Session kTx{0,
                             "SessDesiredMinTxInterval",
                             kMicroseconds,
                             "The shortest interval at which this end would send control packets while Up.",
                             get<&SessionForm::tx>,
                             set_interval<&SessionForm::tx, false>};

inline constexpr Session kRx{0,
                             "SessReqMinRxInterval",
                             kMicroseconds,
                             "The shortest interval at which this end takes control packets.",
                             get<&SessionForm::rx>,
                             set_interval<&SessionForm::rx, false>};

inline constexpr Session kEchoRx{
    0,
    "SessReqMinEchoRxInterval",
    kMicroseconds,
    "The shortest interval at which this end loops echoes back. Zero if it loops none.",
    get<&SessionForm::echo_rx>,
    set_interval<&SessionForm::echo_rx, true>};

inline constexpr Session kMultiplier{0,
                                     "SessDetectMult",
                                     kUnsigned.within(1, 255),
                                     "The detection multiplier that this end sends.",
                                     get<&SessionForm::multiplier>,
                                     set<&SessionForm::multiplier>};

inline constexpr Session kAuthenticated{0,
                                        "SessAuthPresFlag",
                                        kTruth,
                                        "Whether packets are authenticated.",
                                        get<&SessionForm::authenticated>,
                                        set<&SessionForm::authenticated>};

inline constexpr Session kKeyId{0,
                                "SessAuthenticationKeyID",
                                kInteger.within(-1, 255),
                                "The number of the key that this end sends with, or -1.",
                                [](auto& session) -> Value {
                                  const auto id = session.form().key_id;
                                  return id ? int{*id} : -1;
                                },
                                [](Edit& edit, const Value& value) {
                                  edit.form.key_id.reset();
                                  if (value.number() >= 0)
                                    edit.form.key_id = static_cast<std::uint8_t>(value.number());
                                  return true;
                                }};

inline constexpr Session kKey{0,
                              "SessAuthenticationKey",
                              kOctets.within(0, max_key_size(AuthType::Sha1)),
                              "The key. It always reads as empty.",
                              [](auto&) -> Value { return std::string{}; },
                              [](Edit& edit, const Value& value) {
                                edit.form.key = {.size = static_cast<std::uint8_t>(value.octets().size())};
                                std::ranges::copy(value.octets(), edit.form.key.secret.begin());
                                return true;
                              }};

inline constexpr Session kStorageType{
    0,
    "SessStorType",
    kStorage,
    "Whether the row outlives a restart. Those of the config file are permanent.",
    [](auto& session) -> Value { return session.storage(); },
    [](Edit& edit, const Value& value) {
      edit.form.storage = static_cast<Storage>(value.number());
      return edit.form.storage == Storage::Volatile || edit.form.storage == Storage::NonVolatile;
    }};

inline constexpr Session kStatus{
    0,
    "SessRowStatus",
    kRowStatus,
    "Creates and destroys the row. While it is active, only its storage type and administrative status can "
    "change. A row that is not active is removed five minutes after its last change.",
    [](auto& session) -> Value { return session.row_status(); },
    [](Edit& edit, const Value& value) {
      edit.status = static_cast<RowStatus>(value.number());
      return edit.status != RowStatus::NotReady;
    }};

}  // namespace bfdx::mib::column
