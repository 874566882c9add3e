#include "dataplane/port/flow_rules.h"

#include <rte_ethdev.h>

#include <numeric>

#include "dataplane/protocol/frame.h"

namespace bfdx {

FlowRule::FlowRule(Family family, std::uint16_t udp_port, std::uint16_t queues) : queues_(queues) {
  attributes_.ingress = 1;
  udp_.hdr.dst_port = swap_bytes(udp_port);
  udp_mask_.hdr.dst_port = 0xffff;  // The default mask would also demand a source port of zero.
  // A bare Ethernet item matches tagged frames too.
  pattern_ = {{{.type = RTE_FLOW_ITEM_TYPE_ETH},
               {.type = family == Family::V4 ? RTE_FLOW_ITEM_TYPE_IPV4 : RTE_FLOW_ITEM_TYPE_IPV6},
               {.type = RTE_FLOW_ITEM_TYPE_UDP, .spec = &udp_, .mask = &udp_mask_},
               {.type = RTE_FLOW_ITEM_TYPE_END}}};

  std::iota(queues_.begin(), queues_.end(), 0);
  spread_.types = RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP;
  spread_.queue_num = queues;
  spread_.queue = queues_.data();
  actions_[0] = queues == 1 ? rte_flow_action{RTE_FLOW_ACTION_TYPE_QUEUE, &to_queue_}
                            : rte_flow_action{RTE_FLOW_ACTION_TYPE_RSS, &spread_};
  actions_[1] = {.type = RTE_FLOW_ACTION_TYPE_END};
}

std::vector<std::unique_ptr<FlowRule>> bfd_flow_rules(std::uint16_t queues) {
  std::vector<std::unique_ptr<FlowRule>> rules;
  for (const std::uint16_t port : kBfdPorts) {
    for (const Family family : {Family::V4, Family::V6})
      rules.push_back(std::make_unique<FlowRule>(family, port, queues));
  }
  return rules;
}

}  // namespace bfdx
