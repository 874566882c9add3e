#include "control/registry/session_table.h"

#include <fmt/core.h>

#include "control/registry/claims.h"
#include "dataplane/protocol/restart_timers.h"

namespace bfdx {
namespace {

constexpr Duration kListingRestPerSession = 250ns;

}  // namespace

SessionTable::SessionTable(asio::io_context& io, const DaemonOptions& options, Dispatcher& dispatcher,
                           PortSet& ports, Host& host)
    : max_sessions_{options.max_sessions},
      dispatcher_{dispatcher},
      ports_{ports},
      host_{host},
      stack_{host.state(), ports.links()},
      load_(ports.workers().size()),
      indexes_{io, options.state_dir, *this},
      settling_{io, [this] { settle(); }},
      recounting_{io, [this] { recount_losses(); }} {}

const SessionEntry* SessionTable::find(const SessionKey& key) const {
  // A session that is bound to a member is not the one on its master.
  const SessionEntry* found = key.naming == Naming::Port ? by_key_.find(key) : nullptr;
  if (found == nullptr || found->key.naming != Naming::Wire) found = by_key_.find(placed(key));
  if (found == nullptr) return nullptr;
  // A session that has settled on one of our addresses does not protect another.
  const IpAddress& local = found->resolution.path.local;
  return key.local.empty() || local.empty() || local == key.local ? found : nullptr;
}

SessionIndex SessionTable::claim(Owner owner, const SessionRequest& request, SessionIndex wanted_index) {
  if (leaving_) throw InputError{"bfdxd is stopping"};
  const SessionKey& key = request.key;
  if (!key.peer.is_unicast() || !(key.local.empty() || key.local.family() == key.peer.family())) {
    throw InputError{"a session needs a unicast peer, and a local address of the same family"};
  }
  Claim claim{owner, request.options, key, request.amends_config, request.shown_as};
  const SessionEntry* existing = find(key);
  // One who joins a session need not say again whom it asks.
  if (const auto misfit = misfit_of(*request.options, key.type);
      misfit && (existing == nullptr || misfit->key != "remote_discr"))
    throw InputError{std::string{misfit->cause}};
  if (existing == nullptr) return create(std::move(claim), wanted_index);

  SessionEntry& session = *by_slot_[existing->slot];
  const auto place = std::ranges::lower_bound(session.claims, owner, {}, &Claim::owner);
  if (place == session.claims.end() || place->owner != owner) {
    session.claims.insert(place, std::move(claim));
  } else if (place->key != key || *place->options != *claim.options ||
             place->amends_config != claim.amends_config || place->shown_as != claim.shown_as) {
    *place = std::move(claim);
  } else {
    return session.index();
  }
  reconfigure(session);
  return session.index();
}

SessionIndex SessionTable::create(Claim claim, SessionIndex wanted_index) {
  if (sessions_.size() >= max_sessions_) {
    throw InputError{fmt::format("the limit of {} sessions is reached; raise max_sessions", max_sessions_)};
  }
  // Its slot decides its source port, which can decide its path, which decides its worker and so its slot.
  const Slot likely_slot = dispatcher_.next_slot(ports_.workers().front().node);
  SessionEntry fresh{.key = placed(claim.key),
                     .options = options_for({&claim, 1}),
                     .slot = likely_slot,
                     .pace = first_pace_};
  fresh.claims.push_back(std::move(claim));
  resolve(fresh);
  // The old session's AdminDown would keep knocking the new one down.
  if (const Slot* old = closing_.find(fresh.key)) dispatcher_.close(*old, command::Farewell::CutShort);
  fresh.worker = least_loaded_worker(fresh.resolution.path.port);
  fresh.slot = dispatcher_.open(fresh.worker, spec_of(fresh, {}), ports_.workers()[fresh.worker].node);
  if (fresh.slot == kNoSlot)
    throw InputError{"deleted sessions still hold every free slot; try again in a moment"};
  if (fresh.slot != likely_slot && resolve(fresh)) update_worker(fresh);
  return enlist(std::move(fresh), wanted_index, std::chrono::steady_clock::now());
}

SessionIndex SessionTable::enlist(SessionEntry fresh, SessionIndex wanted_index, Instant created) {
  ++load_[fresh.worker];
  const SessionIndex index = indexes_.assign(fresh, wanted_index);
  SessionEntry& session = sessions_.emplace_hint(sessions_.end(), index, std::move(fresh))->second;
  by_key_.insert(session);
  if (session.slot >= by_slot_.size()) by_slot_.resize(session.slot + 1);
  by_slot_[session.slot] = &session;
  publish_row(session, index, created);
  stale_.note_way(session);
  tell([&](SessionObserver& observer) { observer.session_configured(session); });
  return index;
}

void SessionTable::release(Owner owner, SessionIndex index) {
  const auto found = sessions_.find(index);
  if (leaving_ || found == sessions_.end() || found->second.claim_of(owner) == nullptr) return;
  SessionEntry& session = found->second;
  if (session.claims_without(owner) == 0) return remove(session);
  std::erase_if(session.claims, [&](const Claim& claim) { return claim.ends_with(owner); });
  reconfigure(session);
}

void SessionTable::remove(SessionEntry& session) {
  tell([&](SessionObserver& observer) { observer.session_removed(session); });
  dispatcher_.close(session.slot, command::Farewell::Full);
  closing_.insert(session.key, session.slot);
  closing_keys_[session.slot] = session.key;
  --load_[session.worker];
  by_key_.erase(session);
  stale_.forget_way(session);
  offer_key(session.key.peer);
  by_slot_[session.slot] = nullptr;
  const SessionIndex index = session.index();
  count_source(*session.row, -1);
  directory_.erase(std::move(session.row));
  sessions_.erase(index);
  indexes_.note_change(index);
  settling_.within(0s);
}

std::shared_ptr<const SessionOptions> SessionTable::options_for(std::span<const Claim> claims) const {
  if (!all_shut_) return merge_options(claims);
  auto options = std::make_shared<SessionOptions>(*merge_options(claims));
  options->shutdown = true;
  return options;
}

void SessionTable::shut_all(bool shut) {
  if (leaving_ || std::exchange(all_shut_, shut) == shut) return;
  for (auto& [index, session] : sessions_) reconfigure(session);
}

void SessionTable::reconfigure(SessionEntry& session) {
  rekey(session);
  indexes_.note_change(session.index());
  const auto before = std::exchange(session.options, options_for(session.claims));
  const bool path_changed = resolve(session);
  const SessionType type = session.key.type;
  if (path_changed || before->settings(type) != session.options->settings(type) ||
      before->auth != session.options->auth || before->echo_source != session.options->echo_source) {
    update_worker(session);
  }
  publish_row(session);
  tell([&](SessionObserver& observer) { observer.session_configured(session); });
}

SessionSpec SessionTable::spec_of(const SessionEntry& session, const Remote& remote) const {
  const SessionOptions& options = *session.options;
  SessionSpec spec{.settings = options.settings(session.key.type),
                   .path = session.resolution.path,
                   .shims = session.resolution.shims};
  if (options.echo_source && options.echo_source->family() == session.key.peer.family())
    spec.echo_source = *options.echo_source;
  spec.settings.shutdown |= session.resolution.withdrawn;
  if (options.auth && options.auth->type != AuthType::None) spec.keys = {session.options, &*options.auth};
  if (session.pace == Pace::Normal) return spec;
  spec.settings.echo_tx = {};
  if (session.pace == Pace::Stretched) spec.settings = stretched(spec.settings, window_, remote);
  // Closing and opening a port can drop its carrier for a moment.
  if (spec.path.state == PathStatus::Broken) spec.path.state = PathStatus::Unresolved;
  return spec;
}

void SessionTable::update_worker(SessionEntry& session) {
  // Reading the status costs a cache miss, which a loss of carrier would pay for every session.
  const bool stretching = session.pace == Pace::Stretched;
  dispatcher_.update(session.slot,
                     spec_of(session, stretching ? session.row->live.status().remote : Remote{}));
  ensure_worker_has_port(session);
}

void SessionTable::ensure_worker_has_port(const SessionEntry& session) {
  const PortId port = session.resolution.path.port;
  if (!can_send(session.worker, port)) dispatcher_.move(session.slot, least_loaded_worker(port));
}

void SessionTable::publish_row(SessionEntry& session, SessionIndex index, Instant created) {
  const Path& path = session.resolution.path;
  const SessionOptions& options = *session.options;
  const Fabric& fabric = dispatcher_.fabric();
  auto row = std::make_unique<SessionRow>(SessionRow{
      .live = fabric.store.view(session.slot),
      .shared_description = {session.options, options.description ? &*options.description : nullptr},
      .created = created,
      .index = index,
      .discriminator = dispatcher_.discriminator(session.slot),
      .settings = options.settings(path.type),
      .peer = path.peer,
      .source_port = fabric.source_port(session.slot),
      .type = path.type,
      .auth_type = options.auth ? options.auth->type : AuthType::None,
      .auth_key_id = options.auth ? options.auth->sending().id : std::uint8_t{0},
  });
  locate(session, *row);
  for (const Claim& claim : session.claims)
    row->owners |= claim.shown_as != 0 ? claim.shown_as : bit_of(claim.owner.kind);
  count_source(*row, 1);
  if (session.row) {
    count_source(*session.row, -1);
    directory_.erase(std::move(session.row));
  }
  session.row = std::move(row);
  directory_.insert(*session.row);
  settling_.within(0s);
}

bool SessionTable::can_send(WorkerId worker, PortId port) const {
  return port == kNoPort || ports_.workers_of(port).empty() ||
         std::ranges::count(ports_.workers_of(port), worker) != 0;
}

WorkerId SessionTable::least_loaded_worker(PortId port) const {
  WorkerId best = kNoWorker;
  for (WorkerId worker = 0; worker < static_cast<WorkerId>(load_.size()); ++worker) {
    if (can_send(worker, port) && (best == kNoWorker || load_[worker] < load_[best])) best = worker;
  }
  return best;
}

void SessionTable::settle() {
  tell([](SessionObserver& observer) { observer.batch_done(); });
  std::erase(observers_, nullptr);
  // A listing is a copy of the last, which each step of a large route change must not pay for.
  const Instant now = std::chrono::steady_clock::now();
  if (!directory_.has_only_moves(indexes_.next()) || now >= next_listing_) {
    if (directory_.has_changes())
      next_listing_ = now + kListingRestPerSession * static_cast<Duration::rep>(sessions_.size());
    directory_.publish(indexes_.next());
  }
  if (dispatcher_.flush()) settling_.within(1ms);
  if (directory_.busy()) settling_.within(20ms);
}

void SessionTable::say_farewell() {
  if (std::exchange(leaving_, true)) return;
  for (const auto& [index, session] : sessions_) dispatcher_.close(session.slot, command::Farewell::Full);
  settle();
}

std::string_view SessionTable::port_name(PortId port) const {
  return port == kNoPort ? std::string_view{} : ports_.links()[port].name.text();
}

void SessionTable::remove_observer(SessionObserver& observer) {
  std::ranges::replace(observers_, &observer, static_cast<SessionObserver*>(nullptr));
}

}  // namespace bfdx
