#pragma once

#include <map>

#include "control/host/link_table.h"
#include "control/registry/port_set.h"
#include "mibexport/agent/sources.h"

namespace bfdx {

/// The rows of IF-MIB.
class HostInterfaces {
 public:
  /// On the control thread: notes what the kernel cannot tell when it is asked.
  void follow(const LinkTable& links, std::span<const PortStatus> ports, Instant now);
  /// On any thread. It asks the kernel, which can take a while. Throws std::system_error.
  std::vector<mib::InterfaceRow> read() const;

 private:
  struct Notes {
    bool carrier = false;
    Instant changed_at{};
    Instant counted_from{};
    std::optional<DeviceCounters> device;  ///< Of a NIC for which the kernel has only a TAP.
  };
  using AllNotes = std::map<IfIndex, Notes>;

  mib::Latest<AllNotes> notes_;
};

}  // namespace bfdx
