#include "dataplane/port/flow_rules.h"

#include <rte_ethdev.h>

#include <numeric>

#include "dataplane/protocol/frame.h"

namespace bfdx {

namespace {

/// Has `item` require `bytes` in one field of its header.
template <typename Item>
void require(rte_flow_item& item, Item& spec, Item& mask, std::size_t offset, Bytes bytes) {
  std::ranges::copy(bytes, reinterpret_cast<std::uint8_t*>(&spec) + offset);
  std::fill_n(reinterpret_cast<std::uint8_t*>(&mask) + offset, bytes.size(), 0xff);
  item.spec = &spec;
  item.mask = &mask;
}

}  // namespace

FlowRule::FlowRule(const FlowMatch& match, std::uint16_t queues) : queues_(queues) {
  attributes_.ingress = 1;
  // The default mask would also demand that the other port is zero.
  if (match.from_port) {
    udp_.hdr.src_port = swap_bytes(match.udp_port);
    udp_mask_.hdr.src_port = 0xffff;
  } else {
    udp_.hdr.dst_port = swap_bytes(match.udp_port);
    udp_mask_.hdr.dst_port = 0xffff;
  }
  // A bare Ethernet item matches tagged frames too.
  pattern_ = {{{.type = RTE_FLOW_ITEM_TYPE_ETH},
               {.type = match.family == Family::V4 ? RTE_FLOW_ITEM_TYPE_IPV4 : RTE_FLOW_ITEM_TYPE_IPV6},
               {.type = RTE_FLOW_ITEM_TYPE_UDP, .spec = &udp_, .mask = &udp_mask_},
               {.type = RTE_FLOW_ITEM_TYPE_END}}};
  if (!match.mac.empty()) require(pattern_[0], ethernet_, ethernet_mask_, 0, match.mac.bytes);
  if (match.address.family() == Family::V4)
    require(pattern_[1], ipv4_, ipv4_mask_, offsetof(rte_ipv4_hdr, dst_addr), match.address.bytes());
  if (match.address.family() == Family::V6)
    require(pattern_[1], ipv6_, ipv6_mask_, offsetof(rte_ipv6_hdr, dst_addr), match.address.bytes());

  std::iota(queues_.begin(), queues_.end(), 0);
  spread_.types = RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP;
  spread_.queue_num = queues;
  spread_.queue = queues_.data();
  actions_[0] = queues == 1 ? rte_flow_action{RTE_FLOW_ACTION_TYPE_QUEUE, &to_queue_}
                            : rte_flow_action{RTE_FLOW_ACTION_TYPE_RSS, &spread_};
  actions_[1] = {.type = RTE_FLOW_ACTION_TYPE_END};
}

std::vector<FlowMatch> flow_matches(const Intake& intake) {
  const bool by_address = intake.addresses && intake.addresses->size() <= kMostRuleAddresses;
  const std::vector<MacAddress> macs = intake.bridged ? intake.macs : std::vector{MacAddress{}};
  std::vector<FlowMatch> matches;
  const auto take = [&](std::uint16_t port, bool from_port) {
    const TypeTraits& type = traits_of(type_with(&TypeTraits::udp_port, port));
    if (by_address && type.scope == Scope::Vrf) {
      for (const IpAddress& address : *intake.addresses)
        matches.push_back({address.family(), port, {}, address, from_port});
      return;
    }
    for (const MacAddress& mac : type.on_member ? std::vector{MacAddress{}} : macs) {
      for (const Family family : {Family::V4, Family::V6})
        matches.push_back({family, port, mac, {}, from_port});
    }
  };
  for (const std::uint16_t port : kBfdPorts) take(port, false);
  if (intake.extra_ports.micro) take(kMicroPort, false);
  if (intake.extra_ports.reflector) take(kSeamlessPort, false);
  if (intake.extra_ports.initiator) take(kSeamlessPort, true);
  std::ranges::sort(matches);
  return matches;
}

}  // namespace bfdx
