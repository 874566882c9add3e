#pragma once

#include "control/routing/feed.h"

namespace bfdx {

/// One line of a subscription. It is cheap to make, and is put into words after the routing daemons have
/// been served.
struct SubscriptionEvent {
  enum class Kind : std::uint8_t { Session, Added, Change, Removed };

  SubscriptionEvent(Kind what, const SessionEntry& session, const VerdictChange& how)
      : change{how},
        index{session.index()},
        peer{session.row->peer},
        local{session.row->local},
        interface{session.row->interface},
        vrf{session.row->vrf},
        vlan{session.row->vlan},
        port{session.row->port},
        type{session.row->type},
        kind{what} {}

  void append_json(const Registry& registry, std::string& out) const;

  VerdictChange change;
  SessionIndex index;
  IpAddress peer;
  IpAddress local;
  InterfaceName interface;
  InterfaceName vrf;
  std::uint16_t vlan;
  PortId port;
  SessionType type;
  Kind kind;
};

}  // namespace bfdx
