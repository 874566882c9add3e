#pragma once

#include <rte_flow.h>

#include <algorithm>

#include "dataplane/protocol/glance.h"
#include "tests/model/profiles.h"
#include "tests/model/wire.h"

/// DPDK leaves this type to the driver.
struct rte_flow {
  /// Bytes of a header that must be as in `spec` where `mask` is set.
  struct Match {
    std::vector<std::uint8_t> spec;
    std::vector<std::uint8_t> mask;

    bool fits(bfdx::Bytes header) const {
      for (std::size_t i = 0; i < spec.size(); ++i) {
        if (((header[i] ^ spec[i]) & mask[i]) != 0) return false;
      }
      return true;
    }
  };

  /// Returns why the driver would refuse it, or null. mlx5_flow_validate_item_udp, mlx4_flow_prepare
  const char* read(bfdx::model::Flows kind, const rte_flow_item* items, const rte_flow_action* actions) {
    const auto match = [](const rte_flow_item& item, std::size_t size) {
      const auto* spec = static_cast<const std::uint8_t*>(item.spec);
      const auto* mask = static_cast<const std::uint8_t*>(item.mask);
      return spec == nullptr ? Match{} : Match{{spec, spec + size}, {mask, mask + size}};
    };
    ipv6 = items[1].type == RTE_FLOW_ITEM_TYPE_IPV6;
    if (items[0].type != RTE_FLOW_ITEM_TYPE_ETH || !(ipv6 || items[1].type == RTE_FLOW_ITEM_TYPE_IPV4) ||
        items[2].type != RTE_FLOW_ITEM_TYPE_UDP || items[3].type != RTE_FLOW_ITEM_TYPE_END)
      return "the model takes only Ethernet, IP and UDP";
    if (std::any_of(items, items + 3,
                    [](auto& item) { return item.spec != nullptr && item.mask == nullptr; }))
      return "the model has no default masks";
    if (items[2].last != nullptr) return "no range is supported";
    if (kind == bfdx::model::Flows::Mlx4 && (ipv6 || items[0].spec == nullptr))
      return "the item is not supported";
    ethernet = match(items[0], 12);
    ip = ipv6 ? match(items[1], bfdx::kIpv6Size) : match(items[1], bfdx::kIpv4Size);
    udp = match(items[2], bfdx::kUdpSize);

    if (actions[0].type == RTE_FLOW_ACTION_TYPE_QUEUE) {
      queues = {static_cast<const rte_flow_action_queue*>(actions[0].conf)->index};
    } else if (actions[0].type == RTE_FLOW_ACTION_TYPE_RSS) {
      const auto& rss = *static_cast<const rte_flow_action_rss*>(actions[0].conf);
      queues.assign(rss.queue, rss.queue + rss.queue_num);
    }
    return queues.empty() ? "no fate action is found" : nullptr;
  }

  bool takes(bfdx::Bytes frame, const bfdx::Glance& glance) const {
    if (glance.payload.empty() || ipv6 != (glance.source.size() == 16)) return false;
    const std::size_t at_udp = glance.payload.data() - frame.data() - bfdx::kUdpSize;
    return ethernet.fits(frame) &&
           ip.fits(frame.subspan(at_udp - (ipv6 ? bfdx::kIpv6Size : bfdx::kIpv4Size))) &&
           udp.fits(frame.subspan(at_udp));
  }

  bool ipv6 = false;
  Match ethernet;
  Match ip;
  Match udp;
  std::vector<std::uint16_t> queues;
};
