#pragma once

#include <map>

#include "mibexport/bgp/tables.h"

namespace bfdx {

/// What one daemon's peers were at the last poll. Daemons push nothing, so notifications come from comparing.
class BgpHistory {
 public:
  /// Fills in what the daemon has forgotten, and returns what has happened. The first poll is no news.
  std::vector<mib::Notification> advance(std::vector<mib::BgpPeer>& peers, Instant now);

 private:
  using Peers = std::map<std::pair<std::string, IpAddress>, mib::BgpPeer>;

  std::optional<Peers> last_;
};

}  // namespace bfdx
