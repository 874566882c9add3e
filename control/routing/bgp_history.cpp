#include "control/routing/bgp_history.h"

namespace bfdx {
namespace {

using mib::BgpPeer;
using mib::BgpState;

/// Daemons give ages in whole seconds.
constexpr Duration kRounding = 2s;

bool has_flapped(const BgpPeer& old, const BgpPeer& peer) {
  if (peer.times_established) return peer.times_established != old.times_established;
  return peer.changed_at && old.changed_at && *peer.changed_at > *old.changed_at + kRounding;
}

}  // namespace

std::vector<mib::Notification> BgpHistory::advance(std::vector<BgpPeer>& peers, Instant now) {
  std::vector<mib::Notification> news;
  Peers current;
  const BgpPeer unknown;
  for (BgpPeer& peer : peers) {
    const Peers::key_type key{peer.vrf, peer.address};
    if (current.contains(key)) continue;
    if (last_) {
      const auto found = last_->find(key);
      const BgpPeer& old = found == last_->end() ? unknown : found->second;
      const bool was_up = old.state == BgpState::Established;
      const bool is_up = peer.state == BgpState::Established;
      if (peer.last_error[0] == 0) peer.last_error = old.last_error;
      if (!peer.changed_at) peer.changed_at = was_up == is_up ? old.changed_at : now;
      // FRR's time since an UPDATE starts again each day.
      if (peer.updated_at && old.updated_at && peer.updates_in == old.updates_in && !has_flapped(old, peer))
        peer.updated_at = old.updated_at;

      const bool flapped = was_up && is_up && has_flapped(old, peer);
      // Between the other states a peer that cannot connect goes back and forth for ever.
      if (was_up && (flapped || !is_up)) notify_of(peer, flapped ? BgpState::Idle : peer.state, news);
      if (is_up && (flapped || !was_up)) notify_of(peer, peer.state, news);
    }
    current.emplace(key, peer);
  }
  if (last_) {
    for (const auto& [key, old] : *last_) {
      if (old.state == BgpState::Established && !current.contains(key)) notify_of(old, BgpState::Idle, news);
    }
  }
  last_ = std::move(current);
  return news;
}

}  // namespace bfdx
