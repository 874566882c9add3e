#include "control/host/host_state.h"

namespace bfdx {

const Link* HostState::link(IfIndex index) const {
  const auto found = links.find(index);
  return found == links.end() ? nullptr : &found->second;
}

const Link* HostState::link(std::string_view name) const {
  for (const auto& [index, link] : links) {
    if (link.name == name) return &link;
  }
  return nullptr;
}

const Link* HostState::vlan_link(IfIndex parent, std::uint16_t vlan) const {
  for (const auto& [index, link] : links) {
    if (link.parent == parent && link.vlan == vlan) return &link;
  }
  return nullptr;
}

bool HostState::has_address(const IpAddress& address, IfIndex interface) const {
  const auto found = addresses.find(address);
  return found != addresses.end() && (!address.is_link_local() || found->second.contains(interface));
}

std::optional<HostState::OnLink> HostState::address_facing(const IpAddress& peer, IfIndex interface) const {
  std::optional<OnLink> best;
  int best_rank = -1;
  for (const auto& [address, places] : addresses) {
    for (const auto& [index, details] : places) {
      if ((interface != 0 && index != interface) || !peer.in_prefix(details.network, details.prefix_length))
        continue;
      const int rank = 2 * details.prefix_length + (details.secondary ? 0 : 1);
      if (rank <= best_rank || address == peer) continue;
      best = OnLink{index, address};
      best_rank = rank;
    }
  }
  return best;
}

Neighbour HostState::neighbour(const OnLink& key) const {
  const auto found = neighbours.find(key);
  return found == neighbours.end() ? Neighbour{} : found->second;
}

}  // namespace bfdx
