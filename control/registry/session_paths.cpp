// The part of SessionTable that follows the host: which interface each session is on, and its path.
#include "control/host/path_resolver.h"
#include "control/host/placement.h"
#include "control/registry/claims.h"
#include "control/registry/session_table.h"

namespace bfdx {
namespace {

constexpr int kSessionsPerClockReading = 32;

/// Returns whether it is the first.
template <typename Key>
bool count_use(std::map<Key, int>& uses, const Key& key, int change) {
  const auto [entry, added] = uses.try_emplace(key);
  entry->second += change;
  if (entry->second == 0) uses.erase(entry);
  return added;
}

template <typename Key>
std::vector<Key> keys_of(const std::map<Key, int>& uses) {
  std::vector<Key> keys;
  keys.reserve(uses.size());
  for (const auto& [key, count] : uses) keys.push_back(key);
  return keys;
}

}  // namespace

SessionKey SessionTable::placed(const SessionKey& key) const { return place(stack_, key); }

const HostState& SessionTable::host() const {
  host_.catch_up();
  return host_.state();
}

bool SessionTable::can_use(const InterfaceName& interface) const {
  if (stack_.port_named(interface) != kNoPort) return true;
  const Link* link = host().links.named(interface);
  return link != nullptr && stack_.stands_on_ports(*link);
}

bool SessionTable::needs_other_than(const SessionEntry& session, std::span<const std::string> ports) const {
  const InterfaceName& interface = session.key.interface;
  const auto stays = [&](const InterfaceName& name) { return std::ranges::count(ports, name.text()) != 0; };
  if (interface.empty() || session.resolution.path.port == kNoPort || stays(interface)) return false;
  const Link* link = host_.state().links.named(interface);
  return link == nullptr || !stack_.rests_on(*link, [&](const Link& each) { return stays(each.name); });
}

SessionKey SessionTable::settle_key(SessionEntry& session) const {
  const auto is_free = [&](const SessionKey& key) {
    const SessionEntry* holder = by_key_.find_exactly(key);
    return holder == nullptr || holder == &session;
  };
  SessionKey given = merge_keys(session.claims);
  SessionKey key = place(stack_, given, session.key, session.state == State::Up);
  session.duplicate = false;
  if ((session.row && key == session.key) || is_free(key)) return key;
  // An owner has left, and with it the local address that told this session from another.
  key.local = given.local = session.key.local;
  if (is_free(key)) return key;
  session.duplicate = true;
  return is_free(given) ? given : session.key;
}

void SessionTable::rekey(SessionEntry& session) {
  const SessionKey key = settle_key(session);
  if (key == session.key) return;
  by_key_.erase(session);
  session.key = key;
  by_key_.insert(session);
  indexes_.note_change(session.index());
  offer_key(key.peer);  // Two sessions may be swapping interfaces.
}

void SessionTable::offer_key(const IpAddress& peer) {
  stale_.add_peer(peer);
  on_unsettled(Unsettled::StalePaths);
}

bool SessionTable::resolve(SessionEntry& session) {
  const Traveller traveller{session.key, *session.options, dispatcher_.fabric().source_port(session.slot),
                            session.state == State::Up};
  Resolution now = resolve_path(host_, stack_, traveller, session.resolution);
  if (session.duplicate)
    now = {.path = {.peer = now.path.peer, .type = now.path.type}, .reach = Reach::Duplicate};
  ++path_lookups_;
  if (now == session.resolution) return false;
  if (session.row) stale_.forget_way(session);
  const Resolution before = std::exchange(session.resolution, now);
  if (session.row) stale_.note_way(session);
  if (!now.next_hop.empty()) {
    const OnLink neighbour{now.interface, now.next_hop};
    if (now.reach == Reach::NoNeighbour) host_.ask_about(neighbour, Host::Ask::Use);
    // Its answer shows a bridge where it is.
    const NeighbourState state = host_.state().neighbour(neighbour).state;
    if (now.reach == Reach::NoMember &&
        (state == NeighbourState::Reachable || state == NeighbourState::Stale))
      host_.ask_about(neighbour, Host::Ask::Doubt);
  }
  return now.path != before.path || now.withdrawn != before.withdrawn;
}

void SessionTable::locate(const SessionEntry& session, SessionRow& row) const {
  const Resolution& resolution = session.resolution;
  const LinkTable& links = host_.state().links;
  const Link* link = links.find(resolution.interface);
  row.local = resolution.path.local;
  row.port = resolution.path.port;
  row.vlan = resolution.path.vlan;
  row.interface = link != nullptr ? link->name : session.key.interface;
  row.vrf = session.key.vrf.empty() ? links.name_of_vrf(resolution.vrf) : session.key.vrf;
  row.ifindex = is_routed(session.key.type)                      ? resolution.vrf
                : resolution.interface != 0 || row.port == kNoPort ? resolution.interface
                                                                   : ports_.links()[row.port].index;
}

void SessionTable::count_source(const SessionRow& row, int change) {
  if (!traits_of(row.type).is_classic() && (count_use(types_, row.type, change) || !has_any(row.type)))
    on_unsettled(Unsettled::Reception);
  if (row.vlan != 0 && row.port != kNoPort && count_use(vlans_, PortVlan{row.port, row.vlan}, change))
    on_unsettled(Unsettled::Reception);
  if (is_routed(row.type) && !row.local.empty() && count_use(routed_sources_, row.local, change) &&
      host_.state().addresses.interface_with(row.local, [](IfIndex) { return true; }) == 0)
    on_unsettled(Unsettled::Reception);
}

void SessionTable::bar_members(std::set<IfIndex> members) {
  stack_.bar(std::move(members));
  resolve_on_links();
  on_unsettled(Unsettled::AllPaths);
}

std::vector<IpAddress> SessionTable::routed_sources() const { return keys_of(routed_sources_); }

std::vector<PortVlan> SessionTable::vlans() const { return keys_of(vlans_); }

void SessionTable::follow_path(SessionEntry& session) {
  if (resolve(session)) {
    update_worker(session);
  } else {
    // Its port may have been reopened, with fewer queues, since the last look.
    ensure_worker_has_port(session);
  }
  // A row says nothing of carrier or MACs, and replacing thousands would hold up the news of their failure.
  const auto place_of = [](const SessionRow& row) {
    return std::tie(row.local, row.port, row.vlan, row.interface, row.vrf, row.ifindex);
  };
  SessionRow row;
  locate(session, row);
  if (place_of(row) == place_of(*session.row)) return;
  publish_row(session);
  directory_.note_move();
}

void SessionTable::resolve_on_links() {
  if (leaving_) return;
  for (auto& [index, session] : sessions_) {
    if (!is_routed(session.key.type)) follow_path(session);
  }
  settle();
}

std::optional<SessionIndex> SessionTable::resolve_from(SessionIndex first, Instant deadline) {
  if (leaving_) return std::nullopt;
  auto next = sessions_.lower_bound(first);
  do {
    for (int i = 0; i < kSessionsPerClockReading && next != sessions_.end(); ++i, ++next) {
      rekey(next->second);
      follow_path(next->second);
    }
  } while (next != sessions_.end() && std::chrono::steady_clock::now() < deadline);
  const auto rest = next == sessions_.end() ? std::nullopt : std::optional{next->first};
  settle();
  return rest;
}

bool SessionTable::resolve_stale(Instant deadline) {
  if (leaving_) return false;
  std::optional<SessionIndex> index;
  for (int count = 1; (index = stale_.next()); ++count) {
    if (const auto found = sessions_.find(*index); found != sessions_.end()) {
      rekey(found->second);
      follow_path(found->second);
    }
    if (count % kSessionsPerClockReading == 0 && std::chrono::steady_clock::now() >= deadline) break;
  }
  settle();
  return index.has_value();
}

}  // namespace bfdx
