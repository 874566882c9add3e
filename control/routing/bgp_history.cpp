#include "control/routing/bgp_history.h"

namespace bfdx {
namespace {

using mib::BgpPeer;
using mib::BgpState;

/// Daemons give ages in whole seconds.
constexpr Duration kRounding = 2s;

bool is_established(const BgpPeer& peer) { return peer.state == BgpState::Established; }

bool has_flapped(const BgpPeer& old, const BgpPeer& peer) {
  if (peer.times_established) return peer.times_established != old.times_established;
  return peer.changed_at && old.changed_at && *peer.changed_at > *old.changed_at + kRounding;
}

/// A daemon shows one error, of either direction. `fell`: the same code may be a new error.
void remember_errors(const BgpPeer& old, BgpPeer& peer, bool fell, Instant now) {
  peer.error_received = old.error_received;
  peer.error_sent = old.error_sent;
  if (peer.last_error[0] == 0) {
    peer.last_error = old.last_error;
    return;
  }
  mib::BgpError& error = peer.last_error_is_received ? peer.error_received : peer.error_sent;
  if (fell || error.code != peer.last_error) error = {peer.last_error, now};
}

void compare(const BgpPeer& old, BgpPeer& peer, Instant now, std::vector<mib::Notification>& news) {
  const bool was_up = is_established(old);
  const bool is_up = is_established(peer);
  if (!peer.changed_at) peer.changed_at = was_up == is_up ? old.changed_at : now;
  const bool restarted = has_flapped(old, peer);
  // FRR's time since an UPDATE starts again each day.
  if (peer.updated_at && old.updated_at && peer.updates_in == old.updates_in && !restarted)
    peer.updated_at = old.updated_at;

  // Between the other states a peer that cannot connect goes back and forth for ever.
  const bool fell = was_up && (restarted || !is_up);
  const bool rose = is_up && (restarted || !was_up);
  if (!peer.times_established) peer.times_established = old.times_established.value_or(0) + (rose ? 1 : 0);
  remember_errors(old, peer, fell, now);
  if (fell) notify_of(peer, is_up ? BgpState::Idle : peer.state, news);
  if (rose) notify_of(peer, peer.state, news);
}

}  // namespace

void BgpHistory::recall_addresses(std::vector<BgpPeer>& peers) const {
  if (!last_) return;
  std::map<std::pair<std::string_view, std::string_view>, const BgpPeer*> by_name;
  for (const auto& [key, old] : *last_) {
    if (!old.interface.empty()) by_name[{old.vrf, old.name}] = &old;
  }
  for (BgpPeer& peer : peers) {
    const auto old = by_name.find({peer.vrf, peer.name});
    if (old == by_name.end() || old->second->interface != peer.interface) continue;
    if (!peer.address.is_unicast()) peer.address = old->second->address;
    if (peer.zone == 0) peer.zone = old->second->zone;
  }
}

std::vector<mib::Notification> BgpHistory::advance(std::vector<BgpPeer>& peers, Instant now) {
  std::vector<mib::Notification> news;
  Peers current;
  const BgpPeer unknown;
  recall_addresses(peers);
  for (BgpPeer& peer : peers) {
    const Peers::key_type key{peer.vrf, peer.address, peer.interface};
    if (current.contains(key)) continue;
    if (last_) {
      const auto found = last_->find(key);
      compare(found == last_->end() ? unknown : found->second, peer, now, news);
    } else {
      if (!peer.times_established) peer.times_established = is_established(peer) ? 1 : 0;
      remember_errors(unknown, peer, false, {});
    }
    current.emplace(key, peer);
  }
  if (last_) {
    for (const auto& [key, old] : *last_) {
      if (is_established(old) && !current.contains(key)) notify_of(old, BgpState::Idle, news);
    }
  }
  last_ = std::move(current);
  return news;
}

}  // namespace bfdx
