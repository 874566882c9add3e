#pragma once

#include <map>

#include "control/host/host_state.h"
#include "control/registry/session_entry.h"

namespace bfdx {

class Strangers;

/// The sessions and their owners, as the rest of the control thread uses them.
class Registry {
 public:
  using Sessions = std::map<SessionIndex, SessionEntry>;

  virtual ~Registry() = default;

  /// Makes the session or joins the one that is there (RFC 5882 2); a key with no local address matches any.
  /// Claiming again replaces that owner's options, and leaves an unchanged session alone.
  /// A new session takes `wanted_index` if that is free. Throws InputError, and then nothing has changed.
  virtual SessionIndex claim(Owner owner, const SessionRequest& request, SessionIndex wanted_index) = 0;
  SessionIndex claim(Owner owner, const SessionRequest& request) { return claim(owner, request, 0); }
  /// The session ends with its last owner. Does nothing if there is no such claim.
  virtual void release(Owner owner, SessionIndex index) = 0;

  virtual const Sessions& sessions() const = 0;
  /// The session that a claim with `key` would join, or null.
  virtual const SessionEntry* find(const SessionKey& key) const = 0;
  const SessionEntry* find(SessionIndex index) const {
    const auto found = sessions().find(index);
    return found == sessions().end() ? nullptr : &found->second;
  }

  /// With the interface that a claim would run on, if there is one.
  virtual SessionKey placed(const SessionKey& key) const = 0;
  /// Whether the interface is a port, or stands on one.
  virtual bool can_use(const InterfaceName& interface) const = 0;
  /// As of this moment. It is valid until the next call, or the next turn of the event loop.
  virtual const HostState& host() const = 0;
  /// Empty for kNoPort.
  virtual std::string_view port_name(PortId port) const = 0;

  /// The floor that its worker's budget puts under its intervals. Zero if it is not slowed.
  virtual Interval slowed_to(const SessionEntry& session) const = 0;
  /// Why sessions are slowed, and what would make them fit. Empty if none is.
  virtual std::string load_advice() const = 0;

  /// Null if nobody keeps them.
  virtual const Strangers* strangers_seen() const { return nullptr; }

  virtual void add_observer(SessionObserver& observer) = 0;
  virtual void remove_observer(SessionObserver& observer) = 0;
};

/// Observes a registry for as long as it lives.
class Observation {
 public:
  Observation(Registry& registry, SessionObserver& observer) : registry_{registry}, observer_{observer} {
    registry.add_observer(observer);
  }
  ~Observation() { registry_.remove_observer(observer_); }
  Observation(const Observation&) = delete;
  Observation& operator=(const Observation&) = delete;

 private:
  Registry& registry_;
  SessionObserver& observer_;
};

}  // namespace bfdx
