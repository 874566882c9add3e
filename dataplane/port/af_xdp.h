#pragma once

#include "dataplane/port/port.h"

namespace bfdx {

/// The driver's rings have a fixed size. It keeps buffers in its fill, receive, transmit and completion
/// rings.
inline constexpr std::uint16_t kXdpQueueSize = 4096;

/// Shares a kernel interface through an XDP filter, with a socket on each of its queues.
std::unique_ptr<Port> open_af_xdp(const PortConfig& config, const PortContext& context);

}  // namespace bfdx
