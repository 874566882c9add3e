#include "mibexport/bgp/tables.h"

#include <tuple>

namespace bfdx::mib {
namespace {

/// Of rows with one key, the first stays.
template <typename Row, typename KeyOf>
void sort_unique(std::vector<Row>& rows, KeyOf key_of) {
  std::ranges::stable_sort(rows, {}, key_of);
  rows.erase(std::ranges::unique(rows, {}, key_of).begin(), rows.end());
}

void list(const BgpPeer& peer, std::vector<Capability>& capabilities,
          std::vector<BgpTables::CapabilityRow>& rows) {
  std::ranges::stable_sort(capabilities, {}, &Capability::code);
  for (const Capability& each : capabilities) {
    const bool repeated = &each != capabilities.data() && rows.back().capability->code == each.code;
    rows.push_back({&peer, &each, repeated ? rows.back().instance + 1 : 1});
  }
}

}  // namespace

BgpPaths::BgpPaths(std::vector<BgpPath> paths, std::size_t limit, std::size_t unseen)
    : all{std::move(paths)} {
  // With ADD-PATH a peer has several paths to a prefix, but the index has room for one.
  std::ranges::stable_partition(all, &BgpPath::best);
  sort_unique(all, [](const BgpPath& path) { return std::tuple{path.prefix, path.length, path.source()}; });
  omitted = unseen + all.size() - std::min(all.size(), limit);
  all.resize(std::min(all.size(), limit));
  all.shrink_to_fit();
  for (const BgpPath& path : all) {
    if (path.prefix.family() == Family::V4 && path.peer.family() == Family::V4) ipv4.push_back(&path);
  }
}

BgpTables::BgpTables(const BgpSpeaker& local, std::vector<BgpPeer> all_peers,
                     std::shared_ptr<const BgpPaths> all_paths)
    : speaker{local}, peers{std::move(all_peers)}, paths{std::move(all_paths)} {
  sort_unique(peers, &BgpPeer::remote);
  ipv4_peers = {peers.begin(), std::ranges::partition_point(peers, [](const BgpPeer& peer) {
                  return peer.address.family() == Family::V4;
                })};
  for (BgpPeer& peer : peers) {
    peer.local_identifier = speaker.identifier;
    sort_unique(peer.prefixes,
                [](const PrefixCounts& each) { return std::pair{each.family.afi, each.family.safi}; });
    for (const PrefixCounts& counts : peer.prefixes) {
      // The draft's index is an InetAddressType, which has the AFI's numbers only for IPv4 and IPv6.
      if (counts.family.afi <= static_cast<int>(Family::V6)) prefixes.push_back({&peer, &counts});
    }
    list(peer, peer.announced, announced);
    list(peer, peer.received, received);
  }
  for (const CapabilityRow& row : announced) supported.push_back(row.capability->code);
  sort_unique(supported, std::identity{});
}

void notify_of(const BgpPeer& peer, BgpState state, std::vector<Notification>& notifications) {
  const std::size_t type = state == BgpState::Established ? kUpNotification : kDownNotification;
  const Bytes address = peer.address.bytes();
  const Bytes error = peer.last_error;
  if (peer.address.family() == Family::V4) {
    const OidList index{address.begin(), address.end()};
    notifications.push_back(
        {ModuleId::Bgp, type, {{index, address}, {index, error}, {index, state}}, peer.vrf});
    notifications.push_back(
        {ModuleId::BgpOldTraps, kOldBgpNotifications + type, {{index, error}, {index, state}}, peer.vrf});
  }
  const OidList index = peer.remote().index().list();
  notifications.push_back(
      {ModuleId::BgpV2,
       type,
       {{index, peer.remote().type()}, {index, peer.remote().octets()}, {index, error}, {index, state}},
       peer.vrf});
  notifications.push_back(bgp4v2_notification(peer, state));
}

}  // namespace bfdx::mib
