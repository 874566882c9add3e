#pragma once

#include "control/routing/reply.h"
#include "mibexport/bgp/rows.h"

/// bgpd's replies. Each throws InputError for one that is not JSON, and notes and skips what it cannot read.
/// The default VRF's name is empty.
namespace bfdx {

/// From `show bgp vrfs json`: the VRFs, without the default one.
std::vector<std::string> parse_frr_vrfs(std::string_view json, reply::Unreadable& unreadable);
/// From `show running-config`.
std::vector<std::string> parse_frr_views(std::string_view config);
/// From `show running-config`: the `router bgp` line of a VRF, and the lines under it. Empty if it has none.
std::vector<std::string_view> frr_bgp_section(std::string_view config, std::string_view vrf);
/// From `show running-config`.
mib::BgpSpeaker parse_frr_bgp_config(std::string_view config, std::string_view vrf = {});
/// From `show bgp neighbors json` and `show bgp summary json`. Also updates the speaker's AS and identifier.
std::vector<mib::BgpPeer> parse_frr_peers(std::string_view neighbors, std::string_view summary, Instant now,
                                          mib::BgpSpeaker& speaker, reply::Unreadable& unreadable);
/// From `show bgp ipv4|ipv6 unicast json detail`.
std::vector<mib::BgpPath> parse_frr_paths(std::string_view json, reply::Unreadable& unreadable);

/// The start of a command that shows a VRF.
inline std::string show_bgp(const std::string& vrf) {
  return vrf.empty() ? "show bgp " : "show bgp vrf " + vrf + ' ';
}

}  // namespace bfdx
