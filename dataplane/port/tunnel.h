#pragma once

#include "dataplane/port/port.h"

namespace bfdx {

/// Shares a point-to-point interface that has no Ethernet header, through a packet socket.
std::unique_ptr<Port> open_tunnel(const PortConfig& config, const PortContext& context);

}  // namespace bfdx
