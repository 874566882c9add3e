#pragma once

#include <map>

#include "control/registry/session_entry.h"

namespace bfdx {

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

  /// By the name of the kernel's interface. kNoPort if bfdx does not run on it.
  virtual PortId port_named(std::string_view name) const = 0;
  virtual PortId port_with_ifindex(std::uint32_t ifindex) const = 0;
  /// Empty for kNoPort.
  virtual std::string_view port_name(PortId port) const = 0;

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
