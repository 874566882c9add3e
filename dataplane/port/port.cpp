#include "dataplane/port/port.h"

#include <fmt/core.h>

#include "dataplane/port/af_packet.h"

namespace bfdx {

std::unique_ptr<Port> open_port(const PortConfig& config, const PortContext& context) {
  try {
    return open_af_packet(config, context);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error{fmt::format("port {}: {}", config.name, error.what())};
  }
}

std::size_t port_memory_mib(const PortConfig& config, std::size_t workers) {
  return workers * mempool_mib(config.kind == PortKind::AfPacket ? 0 : 2 * config.queue_size);
}

}  // namespace bfdx
