#include "control/host/host_state.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  bfdx::HostState host;
  host.apply({data, size});
  host.address_facing(bfdx::IpAddress::parse("192.0.2.2").value(), 0);
  bfdx::parse_route({data, size});
  return 0;
}
