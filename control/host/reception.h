#pragma once

#include "control/host/interface_stack.h"
#include "dataplane/engine/ingress.h"
#include "dataplane/port/intake.h"

namespace bfdx {

/// Which frames are this host's, for the workers and for each port.
struct Reception {
  Ingress ingress;
  std::array<Intake, kMaxPorts> intakes;
};

using PortVlan = std::pair<PortId, std::uint16_t>;

/// `borrowed` are addresses that routed sessions use although the host may not have them, and `vlans` are
/// likewise the sessions'.
Reception plan_reception(const InterfaceStack& stack, std::span<const IpAddress> borrowed,
                         std::span<const PortVlan> vlans = {});

}  // namespace bfdx
