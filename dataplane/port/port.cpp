#include "dataplane/port/port.h"

#include <fmt/core.h>
#include <net/if.h>

#include "dataplane/port/af_packet.h"
#include "dataplane/port/af_xdp.h"
#include "dataplane/port/bifurcated.h"
#include "dataplane/port/exclusive.h"
#include "dataplane/port/kernel_interface.h"

namespace bfdx {
namespace {

std::unique_ptr<Port> open_by_kind(const PortConfig& config, const PortContext& context) {
  if (config.kind == PortKind::AfPacket) return open_af_packet(config, context);
  if (config.kind == PortKind::AfXdp) return open_af_xdp(config, context);
  auto device = probe_device(config);
  const auto open = device->driver().bifurcated ? open_bifurcated : open_exclusive;
  return open(std::move(device), config, context);
}

}  // namespace

std::unique_ptr<EthDevice> probe_device(const PortConfig& config) {
  std::unique_ptr<EthDevice> device;
  try {
    const KeptDown as_found{config.name};
    device = std::make_unique<EthDevice>(config.device);
  } catch (const std::runtime_error& error) {
    const char* advice = config.kind == PortKind::Pci ? "run bfdxctl doctor to check its driver and the IOMMU"
                                                      : "check the name and the arguments in vdev";
    throw std::runtime_error{fmt::format("{}; {}", error.what(), advice)};
  }
  if (const std::string_view refusal = device->driver().refusal; !refusal.empty())
    throw std::runtime_error{std::string{refusal}};
  return device;
}

std::unique_ptr<Port> open_port(const PortConfig& config, const PortContext& context) {
  const auto turn = EthDevice::take_turn();
  try {
    std::unique_ptr<Port> port = open_by_kind(config, context);
    port->take({.macs = {port->mac()}, .interfaces = {if_nametoindex(config.name.c_str())}});
    return port;
  } catch (const std::runtime_error& error) {
    throw std::runtime_error{fmt::format("port {}: {}", config.name, error.what())};
  }
}

std::size_t port_memory_mib(const PortConfig& config, std::uint16_t workers) {
  if (config.is_pattern()) {
    std::size_t total = 0;
    PortConfig match = config;
    const std::vector<std::string> names = interfaces_matching(config);
    for (const std::string& name : std::span{names}.first(std::min(names.size(), kMaxPorts))) {
      match.name = name;
      total += port_memory_mib(match, workers);
    }
    return total;
  }
  if (config.kind == PortKind::AfXdp)
    return channels_of(config.name).receive_queues * PoolPlan{2 * kXdpQueueSize}.mib();
  const auto mtu = static_cast<std::uint16_t>(std::min<unsigned>(mtu_of(config.name), kLargestMtu));
  const PoolPlan plan = config.kind == PortKind::AfPacket
                            ? PoolPlan{.mtu = static_cast<std::uint16_t>(af_packet_mtu(config.name) + 96)}
                            : PoolPlan{std::size_t{2} * config.queue_size, mtu};
  return config.most_queues(workers) * plan.mib();
}

}  // namespace bfdx
