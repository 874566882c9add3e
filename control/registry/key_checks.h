#pragma once

#include "control/base/text.h"
#include "control/registry/registry.h"

// The config file and stored sessions wait for their interfaces. Those who can be told at once are refused.
namespace bfdx {

/// Throws InputError unless the key names an interface, or one can be found for it.
inline void require_place(const Registry& registry, const SessionKey& key) {
  if (traits_of(key.type).on_member && registry.find(key) == nullptr)
    throw InputError{"micro sessions are made by [[lag]] in the config"};
  if (is_routed(key.type) || !registry.placed(key).interface.empty()) return;
  throw InputError{to_string(key.peer) + " is not on the subnet of any port; name its interface"};
}

/// For the name that a routing daemon gives. Throws InputError unless BFD can run on that interface.
inline InterfaceName usable_interface(const Registry& registry, std::string_view name) {
  const InterfaceName interface{name};
  if (interface.text() == name && registry.can_use(interface)) return interface;
  throw InputError{"no [[port]] is named \"" + printable(name) + "\", and it stands on no port"};
}

}  // namespace bfdx
