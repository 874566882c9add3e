#pragma once

#include "dataplane/port/port.h"

namespace bfdx {

/// Whether a DPDK driver runs beside the kernel's own, as Mellanox's do.
inline bool is_bifurcated(std::string_view driver) {
  return driver.find("mlx5") != std::string_view::npos || driver.find("mlx4") != std::string_view::npos;
}

/// Takes BFD from such a device with flow rules, in isolated mode. The kernel keeps everything else.
std::unique_ptr<Port> open_bifurcated(std::unique_ptr<EthDevice> device, const PortConfig& config,
                                      const PortContext& context);

}  // namespace bfdx
