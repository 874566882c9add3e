#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "dataplane/protocol/address.h"
#include "dataplane/protocol/session_type.h"
#include "dataplane/status/interface_name.h"

namespace bfdx {

/// Which of a port's BFD frames are this host's. A port leaves the rest to the kernel, and hides these from
/// it. Every list is in order.
struct Intake {
  static constexpr std::size_t kMostAddresses = 16384;

  std::vector<MacAddress> macs;
  bool bridged = false;
  ExtraPorts extra_ports;
  std::vector<std::uint16_t> vlans;                 ///< The outermost tags.
  std::optional<std::vector<IpAddress>> addresses;  ///< For routed sessions. Nothing: too many, so take any.
  std::vector<std::uint32_t> labels;                ///< That end here, besides explicit null.
  std::vector<IfIndex> interfaces;                  ///< That stand on the port.
  std::vector<IfIndex> after_labels;                ///< On which the kernel sees a packet that it has popped.

  bool operator==(const Intake&) const = default;
};

/// Of two ordered lists.
template <typename T>
std::vector<T> all_but(const std::vector<T>& all, const std::vector<T>& others) {
  std::vector<T> rest;
  std::ranges::set_difference(all, others, std::back_inserter(rest));
  return rest;
}

}  // namespace bfdx
