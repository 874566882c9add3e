#pragma once

#include <map>

#include "dataplane/status/session_row.h"
#include "mibexport/table/syntax.h"
#include "mibexport/table/value.h"

namespace bfdx::mib {

/// Disabled and AdminDown do the same. RFC 7331's down(4) has no counterpart in the protocol.
enum class AdminStatus : std::uint8_t { Enabled = 1, Disabled, AdminDown };

/// The writable columns of a session, as a manager left them. They may be incomplete, or disagree.
struct SessionForm {
  SessionType type = SessionType::SingleHop;
  std::uint32_t ifindex = 0;
  std::optional<Family> local_type;
  IpAddress local;
  std::optional<Family> peer_type;
  IpAddress peer;
  // Of addresses given as ipv6z. An active row has that interface instead.
  std::uint32_t local_zone = 0;
  std::uint32_t peer_zone = 0;
  AdminStatus admin_status = AdminStatus::Enabled;
  bool echo = false;
  bool demand = false;
  bool control_plane_independent = false;
  bool gtsm = true;
  std::uint8_t gtsm_ttl = 255;
  Interval tx = SessionSettings{}.tx;
  Interval rx = SessionSettings{}.rx;
  Interval echo_rx{};
  std::uint8_t multiplier = SessionSettings{}.multiplier;
  bool authenticated = false;
  AuthType auth_type = AuthType::None;
  std::optional<std::uint8_t> key_id;
  Key key;
  Storage storage = Storage::NonVolatile;

  bool operator==(const SessionForm&) const = default;
};

/// With no key, which a row does not hold.
SessionForm form_of(const SessionRow& row);

/// What SNMP has at one index.
struct ManagedRow {
  enum class Kind : std::uint8_t {
    Inactive,  ///< notReady or notInService: no session runs, but its index is kept free.
    Active,
    Shutter,  ///< A claim that does nothing but shut another owner's session.
  };

  Kind kind = Kind::Inactive;
  SessionForm form;
  Instant changed{};
};

using ManagedRows = std::map<SessionIndex, ManagedRow>;

struct Changes {
  std::map<SessionIndex, std::optional<ManagedRow>> rows;  ///< Nothing: SNMP gives the index up.
  std::optional<bool> shut_all;

  bool empty() const { return rows.empty() && !shut_all; }
};

struct Refusal {
  SetError error = SetError::InconsistentValue;
  SessionIndex index = 0;  ///< Zero: not the fault of one row.
  std::string cause;
};

/// How SETs reach the sessions. The agent calls it on its own thread, holding no lock.
class Editor {
 public:
  virtual ~Editor() = default;

  /// The rows that outlived the last run.
  virtual ManagedRows restored() const = 0;
  /// Changes nothing.
  virtual std::optional<Refusal> check(const Changes& changes) = 0;
  /// All or nothing. On return the directory shows the result.
  virtual std::optional<Refusal> apply(const Changes& changes) = 0;
};

}  // namespace bfdx::mib
