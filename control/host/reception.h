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

/// `borrowed` are addresses that routed sessions use although the host may not have them.
Reception plan_reception(const InterfaceStack& stack, std::span<const IpAddress> borrowed);

}  // namespace bfdx
