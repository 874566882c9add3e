#pragma once

#include <string>
#include <string_view>

namespace bfdx {

/// The reason that bfdx gives BIRD for a `disable`. The BGP peer gets it too, in the Cease (RFC 9003).
inline constexpr std::string_view kBirdSignature = "bfdx: BFD session down";

/// The codes of BIRD's replies.
inline constexpr unsigned kBirdDisabled = 9;
inline constexpr unsigned kBirdEnabled = 11;
inline constexpr unsigned kBirdVersion = 1000;
inline constexpr unsigned kBirdProtocolRow = 1002;

/// A bare name could be a keyword, such as `all`.
inline std::string bird_quoted(std::string_view text) { return '"' + std::string{text} + '"'; }

}  // namespace bfdx
