#include "control/host/ipsec_policies.h"
#include "control/host/placement.h"
#include "control/host/reception.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace bfdx;
  const IpAddress peer = IpAddress::parse("192.0.2.2").value();
  HostState host;
  host.apply({data, size});
  const std::vector<PortLink> ports{{.name = InterfaceName{"a"}, .index = 1, .carrier = true}};
  const InterfaceStack stack{host, ports};
  place(stack, {.peer = peer});
  plan_reception(stack, {});
  for (const auto& [index, link] : host.links.all()) stack.way_out(link, {});

  parse_route({data, size});
  HostNews news;
  read_route_news({data, size}, news);
  IpsecPolicies policies;
  policies.add({data, size});
  policies.hold_back({.peer = peer});
  return 0;
}
