#include "dataplane/port/flow_table.h"

#include <fmt/core.h>
#include <net/if.h>
#include <rte_ethdev.h>

#include "dataplane/port/kernel_interface.h"

namespace bfdx {
namespace {

[[noreturn]] void refuse(std::string_view step, const rte_flow_error& error) {
  throw std::runtime_error{
      fmt::format("the driver cannot {} ({}); keep dv_flow_en at its default, or use af_xdp", step,
                  error.message != nullptr ? error.message : "it gives no reason")};
}

}  // namespace

// The order matters: a started port cannot be isolated, and a stopped one takes no rules.
FlowTable::FlowTable(EthDevice& device, EthDevice::Wishes wishes) : device_{device} {
  rte_flow_error error{};
  if (rte_flow_isolate(device.id(), 1, &error) != 0) refuse("isolate the port", error);
  // Isolated, these do nothing. Without them, starting a VF switches the kernel's own settings off.
  rte_eth_promiscuous_enable(device.id());
  rte_eth_allmulticast_enable(device.id());
  std::array<char, IF_NAMESIZE> name{};
  if_indextoname(device.interface_index(), name.data());
  wishes.mtu = static_cast<std::uint16_t>(mtu_of(name.data()));
  device.start(wishes);
}

void FlowTable::take(const Intake& intake) {
  const std::vector<FlowMatch> wanted = flow_matches(intake);
  for (const FlowMatch& match : wanted) {
    if (!flows_.contains(match)) flows_.emplace(match, create(match));
  }
  std::erase_if(flows_, [&](const auto& flow) {
    rte_flow_error error{};
    return !std::ranges::binary_search(wanted, flow.first) &&
           rte_flow_destroy(device_.id(), flow.second, &error) == 0;
  });
}

rte_flow* FlowTable::create(const FlowMatch& match) const {
  const FlowRule rule{match, static_cast<std::uint16_t>(device_.bindings().size())};
  rte_flow_error error{};
  rte_flow* flow = nullptr;
  if (rte_flow_validate(device_.id(), rule.attributes(), rule.pattern(), rule.actions(), &error) == 0)
    flow = rte_flow_create(device_.id(), rule.attributes(), rule.pattern(), rule.actions(), &error);
  if (flow == nullptr) refuse("add a flow rule", error);
  return flow;
}

}  // namespace bfdx
