#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace bfdx {

struct PortHealth {
  std::string ailment;                       ///< Why it must be closed and opened again.
  std::string warning;                       ///< What it runs without, and the remedy.
  std::optional<std::uint64_t> transmitted;  ///< By the device's own count, if it has just given one.
  std::uint64_t host_drops = 0;              ///< Frames from the host that were beyond its rate.
};

}  // namespace bfdx
