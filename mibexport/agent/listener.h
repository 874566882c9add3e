#pragma once

#include <string>

namespace bfdx::mib {

/// What one UDP datagram over IPv4 holds.
inline constexpr std::size_t kLargestMessage = 65507;

/// Has the agent answer at an address until the library shuts down. Throws std::runtime_error.
void listen_on(const std::string& address);

}  // namespace bfdx::mib
