#pragma once

#include "control/host/host_state.h"
#include "control/host/route.h"

namespace bfdx {

/// The kernel's view of the network, as path resolution needs it.
class Host {
 public:
  virtual ~Host() = default;

  virtual const HostState& state() const = 0;
  /// Reads what the kernel has announced by now. Pointers into the state do not outlast it.
  virtual void catch_up() = 0;
  /// The route that the kernel would use.
  virtual std::optional<Route> route(const Flow& flow) = 0;
  /// Whether an IPsec policy would encrypt or block it.
  virtual bool holds_back(const Flow& flow) const = 0;

  enum class Ask : std::uint8_t {
    Use,     ///< Resolve it, or treat its entry as in use. The kernel never sees our packets do so.
    Doubt,   ///< Check an entry that is believed, by unicast.
    Forget,  ///< Drop the entry, so that the next use asks everyone.
  };
  virtual void ask_about(const OnLink& neighbour, Ask ask) = 0;
  virtual void add_static_neighbour(const OnLink& neighbour, const MacAddress& mac) = 0;
};

}  // namespace bfdx
