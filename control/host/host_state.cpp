#include "control/host/host_state.h"

namespace bfdx {

bool HostState::has_address(const IpAddress& address, IfIndex interface, IfIndex vrf) const {
  if (addresses.is_on(address, interface)) return true;
  return !address.is_link_local() && 0 != addresses.interface_with(address, [&](IfIndex index) {
    const Link* link = links.find(index);
    return link != nullptr && links.vrf_of(*link) == vrf;
  });
}

Neighbour HostState::neighbour(const OnLink& key) const {
  const auto found = neighbours.find(key);
  return found == neighbours.end() ? Neighbour{} : found->second;
}

}  // namespace bfdx
