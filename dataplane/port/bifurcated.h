#pragma once

#include "dataplane/port/port.h"

namespace bfdx {

/// Takes BFD from a Mellanox device with flow rules, in isolated mode. The kernel keeps everything else.
std::unique_ptr<Port> open_bifurcated(std::unique_ptr<EthDevice> device, const PortConfig& config,
                                      const PortContext& context);

}  // namespace bfdx
