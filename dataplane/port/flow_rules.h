#pragma once

#include <rte_flow.h>

#include <memory>
#include <vector>

#include "dataplane/protocol/address.h"

namespace bfdx {

/// An rte_flow rule that takes one UDP destination port of one family from the kernel. It points into itself.
class FlowRule {
 public:
  FlowRule(Family family, std::uint16_t udp_port, std::uint16_t queues);
  FlowRule(const FlowRule&) = delete;
  FlowRule& operator=(const FlowRule&) = delete;

  const rte_flow_attr* attributes() const { return &attributes_; }
  const rte_flow_item* pattern() const { return pattern_.data(); }
  const rte_flow_action* actions() const { return actions_.data(); }

 private:
  rte_flow_attr attributes_{};
  rte_flow_item_udp udp_{};
  rte_flow_item_udp udp_mask_{};
  std::vector<std::uint16_t> queues_;
  rte_flow_action_queue to_queue_{};
  rte_flow_action_rss spread_{};
  std::array<rte_flow_item, 4> pattern_{};
  std::array<rte_flow_action, 2> actions_{};
};

/// Only for what bfdx implements, since the kernel never sees what a rule matches.
std::vector<std::unique_ptr<FlowRule>> bfd_flow_rules(std::uint16_t queues);

}  // namespace bfdx
