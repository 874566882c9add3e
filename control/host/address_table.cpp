#include "control/host/address_table.h"

namespace bfdx {

AddressTable::Subnet AddressTable::subnet_of(const InterfaceAddress& address) {
  return {address.prefix_length, address.far_end.masked(address.prefix_length),
          address.interface,     address.secondary,
          address.address,       address.far_end};
}

bool AddressTable::set(const InterfaceAddress& address) {
  if (addresses_.contains(address)) return false;
  erase(address);
  addresses_.insert(address);
  subnets_.insert(subnet_of(address));
  return true;
}

bool AddressTable::erase(const InterfaceAddress& address) {
  for (auto each = addresses_.lower_bound({address.address, address.interface});
       each != addresses_.end() && each->address == address.address && each->interface == address.interface;
       ++each) {
    const bool same = each->prefix_length == address.prefix_length && each->far_end == address.far_end;
    if (!same && address.address.family() == Family::V4) continue;
    subnets_.erase(subnet_of(*each));
    addresses_.erase(each);
    return true;
  }
  return false;
}

IfIndex AddressTable::interface_with(const IpAddress& address, const Filter& accepts) const {
  for (auto each = addresses_.lower_bound({address}); each != addresses_.end() && each->address == address;
       ++each) {
    if (accepts(each->interface)) return each->interface;
  }
  return 0;
}

bool AddressTable::is_on(const IpAddress& address, IfIndex interface) const {
  const auto found = addresses_.lower_bound({address, interface});
  return found != addresses_.end() && found->address == address && found->interface == interface;
}

std::optional<OnLink> AddressTable::facing(const IpAddress& peer, IfIndex interface) const {
  return interface == 0 ? std::nullopt : search(peer, interface, nullptr);
}

std::optional<OnLink> AddressTable::facing(const IpAddress& peer, const Filter& accepts) const {
  return search(peer, 0, &accepts);
}

std::optional<OnLink> AddressTable::search(const IpAddress& peer, IfIndex only, const Filter* accepts) const {
  // Through the prefix lengths that are in use, from the longest.
  for (auto end = subnets_.end(); end != subnets_.begin();) {
    const std::uint8_t length = std::get<0>(*std::prev(end));
    const IpAddress network = peer.masked(length);
    for (auto each = subnets_.lower_bound({length, network, only, false, {}, {}}); each != end; ++each) {
      const auto& [its_length, its_network, interface, secondary, address, far_end] = *each;
      if (its_network != network || (only != 0 && interface != only)) break;
      if (address != peer && (accepts == nullptr || (*accepts)(interface))) return OnLink{interface, address};
    }
    end = subnets_.lower_bound({length, {}, 0, false, {}, {}});
  }
  return std::nullopt;
}

}  // namespace bfdx
