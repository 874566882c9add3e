#include "control/host/ipsec_policies.h"

#include "control/host/netlink_reader.h"

namespace bfdx {
namespace {

bool matches(const xfrm_selector& selector, const Flow& flow) {
  const auto in_prefix = [](const IpAddress& address, const xfrm_address_t& network, unsigned length) {
    const IpAddress prefix{{reinterpret_cast<const std::uint8_t*>(&network), address.bytes().size()}};
    return address.masked(length) == prefix.masked(length);
  };
  const auto has_port = [](std::uint16_t port, std::uint16_t wanted, std::uint16_t mask) {
    return ((swap_bytes(port) ^ wanted) & mask) == 0;
  };
  return selector.family == (flow.peer.family() == Family::V6 ? AF_INET6 : AF_INET) &&
         in_prefix(flow.peer, selector.daddr, selector.prefixlen_d) &&
         in_prefix(flow.local, selector.saddr, selector.prefixlen_s) &&
         has_port(flow.destination_port, selector.dport, selector.dport_mask) &&
         has_port(flow.source_port, selector.sport, selector.sport_mask) &&
         (selector.proto == 0 || selector.proto == IPPROTO_UDP) &&
         (selector.ifindex == 0 || static_cast<IfIndex>(selector.ifindex) == flow.device);
}

}  // namespace

void IpsecPolicies::add(Bytes datagram) {
  using namespace netlink;
  for_each_message(datagram, [&](const nlmsghdr& message, Bytes body) {
    xfrm_userpolicy_info info;
    Bytes attributes;
    if (message.nlmsg_type != XFRM_MSG_NEWPOLICY || !split(body, info, attributes) ||
        info.dir != XFRM_POLICY_OUT)
      return;
    // Those apply only to marked packets, and to the packets of an xfrm interface.
    const bool marked = static_cast<std::uint32_t>(number<std::uint64_t>(attributes, XFRMA_MARK)) != 0;
    if (marked || number(attributes, XFRMA_IF_ID) != 0) return;
    policies_.push_back({info.sel, info.priority,
                         info.action == XFRM_POLICY_ALLOW && attribute(attributes, XFRMA_TMPL).empty()});
  });
}

bool IpsecPolicies::hold_back(const Flow& flow) const {
  const Policy* best = nullptr;
  for (const Policy& policy : policies_) {
    if ((best == nullptr || policy.priority < best->priority) && matches(policy.selector, flow))
      best = &policy;
  }
  return best != nullptr && !best->bypass;
}

}  // namespace bfdx
