#include "control/routing/frr/ldp_history.h"

#include <tuple>

namespace bfdx {
namespace {

using mib::LdpSession;
using mib::LdpState;
using mib::LdpTables;

const LdpSession* find_session(const LdpTables& tables, const IpAddress& peer) {
  const auto found = std::ranges::lower_bound(tables.sessions, peer, {}, &LdpSession::peer);
  return found != tables.sessions.end() && found->peer == peer ? &*found : nullptr;
}

/// The session in `tables` that has the same TCP connection, or null. Ports reveal a flap between two polls.
const LdpSession* find_connection(const LdpTables& tables, const LdpSession& session) {
  const LdpSession* other = find_session(tables, session.peer);
  const bool same = other != nullptr && other->local_port == session.local_port &&
                    other->remote_port == session.remote_port;
  return same ? other : nullptr;
}

std::vector<mib::Notification> compare_sessions(const LdpTables& old, LdpTables& tables) {
  std::vector<mib::Notification> news;
  for (const LdpSession& before : old.sessions) {
    const LdpSession* after = find_connection(tables, before);
    const LdpState state = after == nullptr ? LdpState::Nonexistent : after->state;
    if (before.state == LdpState::Operational && state != before.state)
      news.push_back(notification_of(old.lsr, before, state));
  }
  for (LdpSession& after : tables.sessions) {
    const LdpSession* before = find_connection(old, after);
    if (before != nullptr) after.created_at = before->created_at;
    if (before != nullptr && before->state == after.state) {
      after.changed_at = before->changed_at;
    } else if (after.state == LdpState::Operational) {
      news.push_back(notification_of(tables.lsr, after, after.state));
    }
  }
  return news;
}

void stamp_changes(const LdpTables& old, LdpTables& tables, Instant now) {
  const auto entity_of = [](const LdpTables& each) {
    return std::tie(each.lsr, each.session_hold_time, each.hello_hold_time);
  };
  const bool same_peers =
      std::ranges::equal(old.sessions, tables.sessions, {}, &LdpSession::peer, &LdpSession::peer);
  tables.entity_changed_at = entity_of(old) == entity_of(tables) ? old.entity_changed_at : now;
  tables.peers_changed_at = same_peers ? old.peers_changed_at : now;
  tables.fecs_changed_at = old.fecs == tables.fecs ? old.fecs_changed_at : now;
  tables.lsps_changed_at = old.lsps == tables.lsps ? old.lsps_changed_at : now;
}

}  // namespace

void LdpHistory::add_hellos(const LdpDiscovery& discovery, LdpTables& tables) {
  for (const auto& [hello, place, source, transport] : discovery.adjacencies) {
    if (const auto index = hellos_.number({hello.peer, place, source}))
      tables.hellos.emplace_back(hello).index = *index;
    for (const IpAddress& address : {source, transport}) {
      if (address.empty() || find_session(tables, hello.peer) == nullptr) continue;
      if (const auto index = addresses_.number({hello.peer, address}))
        tables.addresses.push_back({hello.peer, *index, address});
    }
  }
  hellos_.end_poll();
  addresses_.end_poll();
  const auto key_of = [](const auto& row) { return std::pair{row.peer, row.index}; };
  std::ranges::sort(tables.hellos, {}, key_of);
  std::ranges::sort(tables.addresses, {}, key_of);
}

void LdpHistory::add_bindings(const std::vector<LdpBinding>& bindings, LdpTables& tables) {
  for (const auto& [prefix, lsps] : bindings) {
    const auto index = fecs_.number(prefix);
    if (!index) continue;
    tables.fecs.push_back({*index, prefix.first, prefix.second});
    for (const mib::LdpLsp& lsp : lsps) {
      if (find_session(tables, lsp.peer) != nullptr) tables.lsps.emplace_back(lsp).fec = *index;
    }
  }
  fecs_.end_poll();
  std::ranges::sort(tables.fecs, {}, &mib::LdpFec::index);
  std::ranges::sort(tables.lsps, {},
                    [](const mib::LdpLsp& lsp) { return std::tie(lsp.peer, lsp.segment, lsp.fec); });
  for (const mib::LdpLsp& lsp : tables.lsps) {
    (lsp.segment == mib::Segment::In ? tables.in_segments : tables.out_segments).push_back(lsp);
  }
}

std::vector<mib::Notification> LdpHistory::advance(const LdpPoll& poll, Instant now) {
  auto tables = std::make_shared<LdpTables>();
  tables->lsr = poll.discovery.lsr;
  tables->session_hold_time = poll.timers.session_hold_time;
  tables->hello_hold_time = poll.timers.hello_hold_time;
  tables->transport_kind = poll.transport_kind;
  if (!tables->lsr.empty()) tables->sessions = poll.sessions;
  std::ranges::sort(tables->sessions, {}, &LdpSession::peer);
  add_hellos(poll.discovery, *tables);
  add_bindings(poll.bindings, *tables);

  std::vector<mib::Notification> news;
  if (last_) {
    news = compare_sessions(*last_, *tables);
    stamp_changes(*last_, *tables, now);
  }
  last_ = std::move(tables);
  return news;
}

}  // namespace bfdx
