#pragma once

#include <rte_flow.h>

#include <memory>
#include <vector>

#include "dataplane/port/intake.h"

namespace bfdx {

/// The frames that one rule takes from the kernel. An empty address stands for any.
struct FlowMatch {
  Family family = Family::V4;
  std::uint16_t udp_port = 0;
  MacAddress mac;
  IpAddress address;
  bool from_port = false;  ///< `udp_port` is the source.

  auto operator<=>(const FlowMatch&) const = default;
};

/// An rte_flow rule. It points into itself.
class FlowRule {
 public:
  FlowRule(const FlowMatch& match, std::uint16_t queues);
  FlowRule(const FlowRule&) = delete;
  FlowRule& operator=(const FlowRule&) = delete;

  const rte_flow_attr* attributes() const { return &attributes_; }
  const rte_flow_item* pattern() const { return pattern_.data(); }
  const rte_flow_action* actions() const { return actions_.data(); }

 private:
  rte_flow_attr attributes_{};
  rte_flow_item_eth ethernet_{};
  rte_flow_item_eth ethernet_mask_{};
  rte_flow_item_ipv4 ipv4_{};
  rte_flow_item_ipv4 ipv4_mask_{};
  rte_flow_item_ipv6 ipv6_{};
  rte_flow_item_ipv6 ipv6_mask_{};
  rte_flow_item_udp udp_{};
  rte_flow_item_udp udp_mask_{};
  std::vector<std::uint16_t> queues_;
  rte_flow_action_queue to_queue_{};
  rte_flow_action_rss spread_{};
  std::array<rte_flow_item, 4> pattern_{};
  std::array<rte_flow_action, 2> actions_{};
};

/// Rules are slow to add, so with more addresses than this, rules take any.
inline constexpr std::size_t kMostRuleAddresses = 64;

/// In order. Only for what is ours, since the kernel never sees what a rule matches.
std::vector<FlowMatch> flow_matches(const Intake& intake);

}  // namespace bfdx
