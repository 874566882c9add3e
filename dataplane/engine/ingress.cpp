#include "dataplane/engine/ingress.h"

#include <algorithm>

namespace bfdx {

const Ingress::Door* Ingress::OfPort::door_for(TagKey tags, const MacAddress& destination) const {
  const std::pair key{tags, destination.is_group() ? mac : destination};
  const auto found = std::ranges::lower_bound(doors, key, {}, &Door::key);
  return found != doors.end() && found->key() == key ? &*found : nullptr;
}

DropReason Ingress::locate(PortId port, const Datagram& datagram, Place& place) const {
  const Door* door = ports[port].door_for(datagram.tags, datagram.envelope.destination_mac);
  if (door == nullptr && datagram.tags > kHighestSingleTag) return DropReason::OtherHost;
  place = door != nullptr ? door->place : Place{link_on(port, datagram.envelope.vlan)};

  for (std::size_t at = 0; at < datagram.labels.size(); at += kShimSize) {
    const std::uint32_t label = load_be<std::uint32_t>(datagram.labels, at) >> 12U;
    if (is_explicit_null(label)) continue;
    const auto found = std::ranges::lower_bound(popped, std::pair{label, IfIndex{0}});
    if (!place.takes_labels || found == popped.end() || found->first != label) return DropReason::Transit;
    place.vrf = found->second;
  }
  return DropReason::None;
}

bool Ingress::is_foreign(IfIndex vrf, const IpAddress& address) const {
  return addresses && !std::ranges::binary_search(*addresses, std::pair{vrf, address});
}

}  // namespace bfdx
