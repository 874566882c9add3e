#pragma once

#include <fnmatch.h>

#include <algorithm>
#include <cstdint>
#include <string>

namespace bfdx {

enum class PortKind : std::uint8_t { AfPacket, AfXdp, Pci, Vdev };

/// Narrower than the kernel's rule, because the name goes into DPDK's device arguments and an nftables rule.
inline bool is_port_name(std::string_view name) {
  const auto allowed = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '.' || c == '-' || c == '_';
  };
  return !name.empty() && name.size() <= 15 && std::ranges::all_of(name, allowed);
}

struct PortConfig {
  std::string name;  ///< The kernel's interface: the shared one, or the TAP of an exclusive port.
  PortKind kind = PortKind::AfPacket;
  std::string device;               ///< For Pci and Vdev: DPDK's name for it, with any arguments.
  std::uint16_t queues = 0;         ///< Zero: as many as the workers and the device allow.
  std::uint16_t queue_size = 4096;  ///< Frames. A device may round it.
  unsigned host_mbps = 200;         ///< Ample for routing protocols, and too little to fill a gigabit port.

  /// `device` without its arguments.
  std::string device_name() const { return device.substr(0, device.find(',')); }

  /// Such as "eth*", which stands for each interface that matches.
  bool is_pattern() const { return name.find_first_of("*?[") != std::string::npos; }
  bool matches(std::string_view interface) const {
    if (!is_pattern()) return interface == name;
    return is_port_name(interface) && fnmatch(name.c_str(), std::string{interface}.c_str(), 0) == 0;
  }
  std::uint16_t most_queues(std::uint16_t workers) const {
    return queues == 0 || queues > workers ? workers : queues;
  }
  bool operator==(const PortConfig&) const = default;
};

}  // namespace bfdx
