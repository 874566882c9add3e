#pragma once

#include <cstdint>
#include <string>

namespace bfdx {

enum class PortKind : std::uint8_t { AfPacket, AfXdp, Pci, Vdev };

struct PortConfig {
  std::string name;  ///< The kernel's interface: the shared one, or the TAP of an exclusive port.
  PortKind kind = PortKind::AfPacket;
  std::string device;               ///< For Pci and Vdev: DPDK's name for it, with any arguments.
  std::uint16_t queues = 0;         ///< Zero: as many as the workers and the device allow.
  std::uint16_t queue_size = 4096;  ///< Frames. A device may round it.

  std::uint16_t most_queues(std::uint16_t workers) const {
    return queues == 0 || queues > workers ? workers : queues;
  }
  bool operator==(const PortConfig&) const = default;
};

}  // namespace bfdx
