#pragma once

#include <memory>

#include "mibexport/agent/notification.h"
#include "mibexport/bgp/rows.h"

namespace bfdx::mib {

/// Paths in the orders of both BGP modules.
class BgpPaths {
 public:
  /// Keeps the first `limit`. `unseen` counts paths that were not even fetched.
  BgpPaths(std::vector<BgpPath> paths, std::size_t limit, std::size_t unseen);
  BgpPaths(const BgpPaths&) = delete;
  BgpPaths& operator=(const BgpPaths&) = delete;

  std::vector<BgpPath> all;
  std::vector<const BgpPath*> ipv4;  ///< Those whose peer is IPv4 too.
  std::size_t omitted = 0;
};

/// One poll's rows, in the orders of both BGP modules.
class BgpTables {
 public:
  struct PrefixRow {
    const BgpPeer* peer;
    const PrefixCounts* counts;
  };
  struct CapabilityRow {
    const BgpPeer* peer;
    const Capability* capability;
    SubId instance;  ///< Among the peer's of that code, from 1.
  };

  /// Of peers with one address and zone, it keeps the first. `all_paths` is never null.
  BgpTables(const BgpSpeaker& local, std::vector<BgpPeer> all_peers,
            std::shared_ptr<const BgpPaths> all_paths);
  BgpTables(const BgpTables&) = delete;
  BgpTables& operator=(const BgpTables&) = delete;

  BgpSpeaker speaker;
  std::vector<BgpPeer> peers;
  std::span<const BgpPeer> ipv4_peers;
  std::vector<PrefixRow> prefixes;
  std::vector<CapabilityRow> announced;
  std::vector<CapabilityRow> received;
  std::vector<SubId> supported;  ///< The codes announced to any peer.
  std::shared_ptr<const BgpPaths> paths;
};

/// Where those of RFC 1657 start among BGP4-MIB's notifications.
inline constexpr std::size_t kOldBgpNotifications = 2;

Notification bgp4v2_notification(const BgpPeer& peer, BgpState state);
/// Adds what each module says of a peer that has become established, or fallen back to `state`.
void notify_of(const BgpPeer& peer, BgpState state, std::vector<Notification>& notifications);

}  // namespace bfdx::mib
