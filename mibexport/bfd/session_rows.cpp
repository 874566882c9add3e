#include "mibexport/bfd/session_rows.h"

#include <bit>
#include <tuple>

namespace bfdx::mib {
namespace {

const SessionRow& blank_row() {
  static const struct Blank {
    Blank() { record.status.set({.state = State::AdminDown}); }
    SessionRecord record;
    ReceiveRecord received;
    Counter sent;
    SessionRow row{.live = {&record, &received, &sent}, .owners = bit_of(OwnerKind::Snmp)};
  } blank;
  return blank.row;
}

bool is_owned_by(const SessionRow& row, OwnerKind owner) { return (row.owners & bit_of(owner)) != 0; }

template <typename IndexOf>
const SessionRow* seek_row(const Listing::Rows& rows, Seek& seek, IndexOf index_of) {
  const auto* found = seek.among(rows, [&](const SessionRow* row) { return index_of(*row); });
  if (found == nullptr) return nullptr;
  // A walk goes down one column, so in a large table it would miss the cache on every row.
  if (rows.data() + rows.size() - found > 2) {
    __builtin_prefetch(&found[2]->index);
    __builtin_prefetch(found[2]);
  }
  return *found;
}

/// Sorts copies of the keys, so that each row is read once.
template <typename KeyOf>
Listing::Rows sorted_by(const Listing::Rows& rows, KeyOf key_of) {
  std::vector<std::pair<std::invoke_result_t<KeyOf, const SessionRow&>, const SessionRow*>> keyed;
  keyed.reserve(rows.size());
  for (const SessionRow* row : rows) keyed.emplace_back(key_of(*row), row);
  std::ranges::stable_sort(keyed, [](const auto& a, const auto& b) { return a.first < b.first; });
  Listing::Rows sorted;
  sorted.reserve(rows.size());
  for (const auto& each : keyed) sorted.push_back(each.second);
  return sorted;
}

const SessionRow* find_running(const Listing& listing, SessionIndex index) {
  const auto row = std::ranges::lower_bound(listing.by_index, index, {}, &SessionRow::index);
  return row != listing.by_index.end() && (*row)->index == index ? *row : nullptr;
}

}  // namespace

SessionForm form_of(const SessionRow& row) {
  const SessionSettings& settings = row.settings;
  const bool authenticated = row.auth_type != AuthType::None;
  return {
      .type = row.type,
      .ifindex = row.ifindex,
      .local_type = row.local.family(),
      .local = row.local,
      .peer_type = row.peer.family(),
      .peer = row.peer,
      .admin_status = settings.shutdown ? AdminStatus::AdminDown : AdminStatus::Enabled,
      .echo = settings.echo_tx != 0us,
      .demand = settings.demand,
      .control_plane_independent = settings.control_plane_independent,
      .gtsm = settings.min_ttl > 1,
      .gtsm_ttl = settings.min_ttl,
      .tx = settings.tx,
      .rx = settings.rx,
      .echo_rx = settings.echo_rx,
      .multiplier = settings.multiplier,
      .authenticated = authenticated,
      .auth_type = row.auth_type,
      .key_id = authenticated ? std::optional{row.auth_key_id} : std::nullopt,
  };
}

SessionForm BfdSession::form() const {
  if (inactive != nullptr) return inactive->form;
  SessionForm form = form_of(row);
  const ManagedRow* managed = row.settings.shutdown ? all.managed(*this) : nullptr;
  if (managed != nullptr && managed->form.admin_status == AdminStatus::Disabled)
    form.admin_status = AdminStatus::Disabled;
  return form;
}

Storage BfdSession::storage() const {
  const ManagedRow* managed = all.managed(*this);
  if (managed != nullptr && managed->kind != ManagedRow::Kind::Shutter) return managed->form.storage;
  if (is_owned_by(row, OwnerKind::Config)) return Storage::Permanent;
  return is_owned_by(row, OwnerKind::Api) ? Storage::NonVolatile : Storage::Volatile;
}

RowStatus BfdSession::row_status() const {
  if (inactive == nullptr) return RowStatus::Active;
  return is_complete(inactive->form) ? RowStatus::NotInService : RowStatus::NotReady;
}

bool is_complete(const SessionForm& form) { return !form.peer.empty(); }

SubId application_of(const SessionRow& row) { return static_cast<SubId>(std::countr_zero(row.owners)) + 1; }

const SessionRow* SessionRows::running(const Scene& scene, Seek& seek) {
  return seek_row(scene.listing.by_index, seek, [](const SessionRow& row) { return Oid{row.index}; });
}

std::optional<BfdSession> SessionRows::by_index(const Scene& scene, Seek& seek) {
  const SessionRow* row = running(scene, seek);
  const SessionRows& all = scene.sessions;
  auto inactive = all.inactive_.lower_bound(seek.lowest_first_id());
  if (inactive != all.inactive_.end() && !seek.admits(Oid{inactive->first})) ++inactive;
  if (inactive != all.inactive_.end() && (row == nullptr || inactive->first < row->index)) {
    seek.found = {inactive->first};
    return BfdSession{blank_row(), &inactive->second, all};
  }
  if (row == nullptr) return std::nullopt;
  return BfdSession{*row, nullptr, all};
}

const SessionRow* SessionRows::by_discriminator(const Scene& scene, Seek& seek) {
  return seek_row(scene.listing.by_discriminator, seek,
                  [](const SessionRow& row) { return Oid{row.discriminator}; });
}

const SessionRow* SessionRows::by_both_addresses(const Scene& scene, Seek& seek) {
  return seek_row(scene.listing.by_address, seek, [](const SessionRow& row) {
    return Oid{row.ifindex}.add_inet(row.local).add_inet(row.peer);
  });
}

const SessionRow* SessionRows::by_peer_address(const Scene& scene, Seek& seek) {
  Order& order = scene.sessions.by_peer_;
  if (order.generation != scene.listing.generation) {
    const auto key_of = [](const SessionRow& row) { return std::pair{row.ifindex, row.peer}; };
    order = {scene.listing.generation, sorted_by(scene.listing.by_index, key_of)};
  }
  return seek_row(order.rows, seek,
                  [](const SessionRow& row) { return Oid{row.ifindex}.add_inet(row.peer); });
}

const SessionRow* SessionRows::by_application(const Scene& scene, Seek& seek) {
  Order& order = scene.sessions.by_application_;
  if (order.generation != scene.listing.generation) {
    order = {scene.listing.generation, sorted_by(scene.listing.by_discriminator, application_of)};
  }
  return seek_row(order.rows, seek, [](const SessionRow& row) {
    return Oid{application_of(row), row.discriminator}.add_inet(row.peer);
  });
}

std::optional<BfdSession> SessionRows::find(const Listing& listing, SessionIndex index) const {
  if (const SessionRow* row = find_running(listing, index)) return BfdSession{*row, nullptr, *this};
  const auto inactive = inactive_.find(index);
  if (inactive == inactive_.end()) return std::nullopt;
  return BfdSession{blank_row(), &inactive->second, *this};
}

const ManagedRow* SessionRows::managed(const BfdSession& session) const {
  if (session.inactive != nullptr) return session.inactive;
  if (!is_owned_by(session.row, OwnerKind::Snmp)) return nullptr;
  const auto found = managed_.find(session.row.index);
  return found == managed_.end() ? nullptr : &found->second;
}

SessionIndex SessionRows::next_index(const Listing& listing) const {
  SessionIndex index = listing.next_index;
  while (index != 0 && find(listing, index)) ++index;
  return index;
}

Changes SessionRows::removal_of_stale(Instant now) const {
  constexpr Duration kInactiveRowLife = 5min;
  Changes changes;
  for (const auto& [index, row] : inactive_) {
    if (now - row.changed >= kInactiveRowLife) changes.rows[index] = std::nullopt;
  }
  return changes;
}

void SessionRows::apply(const Changes& changes) {
  for (const auto& [index, row] : changes.rows) {
    managed_.erase(index);
    inactive_.erase(index);
    if (row) (row->kind == ManagedRow::Kind::Inactive ? inactive_ : managed_).emplace(index, *row);
  }
}

}  // namespace bfdx::mib
