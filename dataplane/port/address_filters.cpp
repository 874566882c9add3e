#include "dataplane/port/address_filters.h"

#include <fmt/core.h>
#include <rte_ethdev.h>

namespace bfdx {
namespace {

rte_ether_addr for_dpdk(const MacAddress& mac) {
  rte_ether_addr address;
  std::ranges::copy(mac.bytes, address.addr_bytes);
  return address;
}

/// Makes `held` as near to `wanted` as `set(item, on)` allows. Returns how many it lacks.
template <typename T>
std::size_t follow(std::vector<T>& held, const std::vector<T>& wanted, auto set) {
  for (const T& item : all_but(held, wanted)) set(item, false);
  std::vector<T> refused = all_but(wanted, held);
  std::erase_if(refused, [&](const T& item) { return set(item, true); });
  held = all_but(wanted, refused);
  return refused.size();
}

}  // namespace

AddressFilters::AddressFilters(const EthDevice& device) : device_{device} {
  rte_eth_allmulticast_enable(device_.id());  // A driver that lacks it filters nothing.
}

void AddressFilters::take(const Intake& intake) {
  follow_macs(intake);
  if (device_.driver().is_virtual_function()) follow_vlans(intake.vlans);
}

void AddressFilters::follow_macs(const Intake& intake) {
  // The device keeps its own. A VF that is refused a new one has lost the old.
  macs_left_out_ = follow(macs_, all_but(intake.macs, {device_.mac()}), [&](const MacAddress& mac, bool on) {
    rte_ether_addr address = for_dpdk(mac);
    return (on ? rte_eth_dev_mac_addr_add(device_.id(), &address, 0)
               : rte_eth_dev_mac_addr_remove(device_.id(), &address)) == 0;
  });
  const bool wanted = intake.bridged || macs_left_out_ != 0;
  if (std::exchange(promiscuous_, wanted) != wanted)
    (wanted ? rte_eth_promiscuous_enable : rte_eth_promiscuous_disable)(device_.id());
}

void AddressFilters::follow_vlans(const std::vector<std::uint16_t>& wanted) {
  vlans_left_out_ = follow(vlans_, wanted, [&](std::uint16_t vlan, bool on) {
    return rte_eth_dev_vlan_filter(device_.id(), vlan, on ? 1 : 0) == 0;
  });
}

void AddressFilters::join(std::vector<MacAddress> groups) {
  const std::size_t wanted = groups.size();
  groups.resize(std::min<std::size_t>(wanted, device_.driver().most_groups));
  if (groups != groups_) {
    std::vector<rte_ether_addr> list(groups.size());
    std::ranges::transform(groups, list.begin(), for_dpdk);
    const auto count = static_cast<std::uint32_t>(list.size());
    if (rte_eth_dev_set_mc_addr_list(device_.id(), list.data(), count) != 0) groups.clear();
    groups_ = groups;
  }
  groups_left_out_ = wanted - groups_.size();
}

std::string AddressFilters::warning() const {
  if (!device_.driver().is_virtual_function() || macs_left_out_ + groups_left_out_ + vlans_left_out_ == 0)
    return {};
  return fmt::format(
      "the VF has no filter for {} MAC(s), {} multicast group(s) and {} VLAN(s), and hears them only if it "
      "is "
      "trusted: ip link set PF vf N trust on",
      macs_left_out_, groups_left_out_, vlans_left_out_);
}

}  // namespace bfdx
