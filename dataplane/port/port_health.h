#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace bfdx {

/// A device's own counts of every frame, since it was opened.
struct DeviceCounters {
  std::uint64_t missed = 0;  ///< Because a receive queue was full or had no buffer.
  std::uint64_t packets_in = 0;
  std::uint64_t packets_out = 0;
  std::uint64_t octets_in = 0;
  std::uint64_t octets_out = 0;
  std::uint64_t errors_in = 0;
  std::uint64_t errors_out = 0;
};

struct PortHealth {
  std::string ailment;                       ///< Why it must be closed and opened again.
  std::string warning;                       ///< What it runs without, and the remedy.
  std::optional<std::uint64_t> transmitted;  ///< By the device's own count, if it has just given one.
  std::uint64_t host_drops = 0;              ///< Frames from the host that were beyond its rate.
};

}  // namespace bfdx
