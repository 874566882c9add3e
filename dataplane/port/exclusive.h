#pragma once

#include "dataplane/port/port.h"

namespace bfdx {

/// Owns a device, and passes what is not BFD to and from a TAP that has the port's name and MAC.
std::unique_ptr<Port> open_exclusive(std::unique_ptr<EthDevice> device, const PortConfig& config,
                                     const PortContext& context);

}  // namespace bfdx
