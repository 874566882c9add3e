#pragma once

#include <map>

#include "control/routing/bird/bird_client.h"
#include "control/routing/reply.h"
#include "mibexport/bgp/rows.h"

/// BIRD's replies. What cannot be read is noted and skipped.
namespace bfdx {

struct BirdBgp {
  /// What a route's line leaves to its protocol.
  struct Protocol {
    IpAddress peer;
    bool internal = false;
    std::vector<std::string> unicast_tables;
    std::string vrf;
    std::string interface;
  };

  std::map<std::string, mib::BgpSpeaker> speakers;  ///< By VRF.
  std::vector<mib::BgpPeer> peers;
  std::map<std::string, Protocol, std::less<>> protocols;
};

/// From `show status` and `show protocols all`.
BirdBgp parse_bird_protocols(const BirdReply& status, const BirdReply& protocols, Instant now,
                             reply::Unreadable& unreadable);
/// From `show route table all all`.
std::vector<mib::BgpPath> parse_bird_paths(const BirdReply& routes, const BirdBgp& bgp,
                                           reply::Unreadable& unreadable);

}  // namespace bfdx
