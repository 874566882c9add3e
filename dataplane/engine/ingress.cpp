#include "dataplane/engine/ingress.h"

#include <algorithm>

namespace bfdx {
namespace {

const Ingress::Door* door_for(const Ingress::OfPort& port, const Datagram& datagram) {
  if (port.doors.empty()) return nullptr;
  const MacAddress& destination = datagram.envelope.destination_mac;
  const std::pair key{datagram.tags, destination.is_group() ? port.mac : destination};
  const auto found = std::ranges::lower_bound(port.doors, key, {}, &Ingress::Door::key);
  return found != port.doors.end() && found->key() == key ? &*found : nullptr;
}

}  // namespace

DropReason Ingress::locate(PortId port, const Datagram& datagram, Place& place) const {
  const Door* door = door_for(ports[port], datagram);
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
