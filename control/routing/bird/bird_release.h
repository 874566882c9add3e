#pragma once

#include <functional>
#include <string>

namespace bfdx {

/// Enables each protocol that a bfdx left disabled, and calls `enabled` with its name. If BIRD does not run
/// there is none. Throws std::runtime_error.
void release_bird_protocols(const std::string& socket, const std::function<void(std::string_view)>& enabled);

}  // namespace bfdx
