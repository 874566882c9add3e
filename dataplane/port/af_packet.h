#pragma once

#include "dataplane/port/port.h"

namespace bfdx {

/// Shares a kernel interface through packet sockets.
std::unique_ptr<Port> open_af_packet(const PortConfig& config, const PortContext& context);

/// What its rings would be made for.
std::uint16_t af_packet_mtu(const std::string& name);

}  // namespace bfdx
