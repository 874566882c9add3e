#pragma once

#include "control/host/host_state.h"

namespace bfdx {

/// One of the kernel's tables, as a netlink message type and family.
struct Dump {
  std::uint16_t type = 0;
  std::uint8_t family = 0;
};

/// Passes on each datagram of a dump. Returns false if some were lost.
using Dumper = std::function<bool(Dump dump, const std::function<void(Bytes)>& handle)>;

/// Adds a table to `state`. The kernel may skip entries of one that changes while it is read, and then says
/// so, so it is read again. Returns false if it was never whole.
bool read_table(const Dumper& dumper, Dump dump, HostState& state);
/// The same for every table.
bool read_host(const Dumper& dumper, HostState& state);

}  // namespace bfdx
