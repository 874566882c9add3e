#pragma once

#include <string_view>

#include "mibexport/bgp/rows.h"

/// bgpd's replies. Each throws InputError for one that is not JSON, and skips what it cannot read.
namespace bfdx {

/// From `show running-config`, for the default VRF.
mib::BgpSpeaker parse_frr_bgp_config(std::string_view config);
/// From `show bgp neighbors json` and `show bgp summary json`. Also updates the speaker's AS and identifier.
std::vector<mib::BgpPeer> parse_frr_peers(std::string_view neighbors, std::string_view summary, Instant now,
                                          mib::BgpSpeaker& speaker);
/// From `show bgp ipv4|ipv6 unicast json detail`.
void parse_frr_paths(std::string_view json, std::vector<mib::BgpPath>& paths);

}  // namespace bfdx
