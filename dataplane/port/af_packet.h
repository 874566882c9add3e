#pragma once

#include "dataplane/port/port.h"

namespace bfdx {

/// Shares a kernel interface through packet sockets.
std::unique_ptr<Port> open_af_packet(const PortConfig& config, const PortContext& context);

}  // namespace bfdx
