#pragma once

#include <map>

#include "control/routing/bird/bird_client.h"
#include "mibexport/bgp/rows.h"

/// BIRD's replies. What cannot be read is skipped.
namespace bfdx {

struct BirdBgp {
  /// What a route's line leaves to its protocol.
  struct Protocol {
    IpAddress peer;
    bool internal = false;
    std::vector<std::string> unicast_tables;
  };

  mib::BgpSpeaker speaker;
  std::vector<mib::BgpPeer> peers;
  std::map<std::string, Protocol, std::less<>> protocols;
};

/// From `show status` and `show protocols all`.
BirdBgp parse_bird_protocols(const BirdReply& status, const BirdReply& protocols, Instant now);
/// From `show route table all all`.
std::vector<mib::BgpPath> parse_bird_paths(const BirdReply& routes, const BirdBgp& bgp);

}  // namespace bfdx
