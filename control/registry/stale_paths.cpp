#include "control/registry/stale_paths.h"

namespace bfdx {
namespace {

/// A path that cannot be used names no next hop, yet the MAC may be why. It gets the empty address, which
/// stands for every neighbour on the interface.
std::optional<OnLink> gateway_of(const SessionEntry& session) {
  const Resolution& way = session.resolution;
  const bool needs_none = way.interface == 0 || way.reach == Reach::NoCarrier ||
                          (way.reach == Reach::Ready && way.next_hop.empty());
  if (!is_routed(session.key.type) || needs_none || way.next_hop == session.key.peer) return std::nullopt;
  return OnLink{way.interface, way.next_hop};
}

bool is_under(const IpPrefix& prefix, const SessionEntry* session) {
  return session != nullptr && prefix.contains(session->key.peer.bytes());
}

}  // namespace

void StalePaths::forget_way(const SessionEntry& session) {
  const std::optional<OnLink> gateway = gateway_of(session);
  const auto users = gateway ? by_gateway_.find(*gateway) : by_gateway_.end();
  if (users == by_gateway_.end()) return;
  users->second.erase(session.index());
  if (users->second.empty()) by_gateway_.erase(users);
}

void StalePaths::note_way(const SessionEntry& session) {
  if (const std::optional<OnLink> gateway = gateway_of(session))
    by_gateway_[*gateway].insert(session.index());
}

void StalePaths::add_route(const IpPrefix& prefix) {
  if (is_under(prefix, by_key_.first_from(prefix.network())))
    waiting_.prefixes.emplace(prefix.network(), prefix.length());
}

void StalePaths::add_peer(const IpAddress& peer) {
  add_route({peer, static_cast<unsigned>(8 * peer.bytes().size())});
}

void StalePaths::add_neighbour(const OnLink& neighbour) {
  add_peer(neighbour.second);
  for (const OnLink& gateway : {neighbour, OnLink{neighbour.first, {}}}) {
    if (by_gateway_.contains(gateway)) waiting_.gateways.insert(gateway);
  }
}

std::optional<SessionIndex> StalePaths::next() {
  if (!round_.sessions.empty()) return round_.sessions.extract(round_.sessions.begin()).value();
  const std::optional<SessionIndex> index = next_under_prefix();
  return index ? index : next_behind_gateway();
}

std::optional<SessionIndex> StalePaths::next_under_prefix() {
  auto& prefixes = round_.prefixes;
  while (!prefixes.empty()) {
    const IpPrefix prefix{prefixes.begin()->first, prefixes.begin()->second};
    const SessionEntry* session =
        last_key_ ? by_key_.first_after(*last_key_) : by_key_.first_from(prefix.network());
    if (is_under(prefix, session)) {
      last_key_ = session->key;
      return session->index();
    }
    last_key_.reset();
    while (!prefixes.empty() && prefix.contains(prefixes.begin()->first.bytes()))
      prefixes.erase(prefixes.begin());
  }
  return std::nullopt;
}

std::optional<SessionIndex> StalePaths::next_behind_gateway() {
  for (auto& gateways = round_.gateways; !gateways.empty(); gateways.erase(gateways.begin())) {
    if (const auto users = by_gateway_.find(*gateways.begin()); users != by_gateway_.end()) {
      const auto user = users->second.upper_bound(last_index_);
      if (user != users->second.end()) return last_index_ = *user;
    }
    last_index_ = 0;
  }
  return std::nullopt;
}

}  // namespace bfdx
