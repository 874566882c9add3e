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
  using Peers = std::map<std::tuple<std::string, IpAddress, std::string>, mib::BgpPeer>;

  /// A peer keeps its row when its link takes its address, or its interface, away.
  void recall_addresses(std::vector<mib::BgpPeer>& peers) const;

  std::optional<Peers> last_;
};

}  // namespace bfdx
