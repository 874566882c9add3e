// The part of SessionTable that carries sessions over a restart.
#include "control/registry/session_table.h"

namespace bfdx {

void SessionTable::set_window(Duration window, bool stretch_new) {
  window_ = window;
  first_pace_ = stretch_new ? Pace::Stretched : Pace::Normal;
  if (reflects) on_unsettled(Unsettled::Reception);
}

void SessionTable::set_pace(SessionIndex index, Pace pace) {
  SessionEntry& session = sessions_.at(index);
  session.pace = pace;
  if (!leaving_) update_worker(session);
  settling_.within(0s);
}

SavedSessions SessionTable::save() const {
  const Fabric& fabric = dispatcher_.fabric();
  SavedSessions saved{.secret = fabric.options.secret,
                      .capacity = static_cast<std::uint32_t>(fabric.options.capacity),
                      .slot_uses = dispatcher_.uses(),
                      .window = window_,
                      .all_shut = all_shut_};
  for (const PortLink& port : ports_.links()) saved.ports.push_back(port.name);
  saved.sessions.reserve(sessions_.size());
  for (const auto& [index, session] : sessions_) {
    saved.sessions.push_back({index, session.row->created, session.worker, session.key, session.claims,
                              session.resolution, session.downs, image_of(fabric.store, session.slot)});
  }
  return saved;
}

void SessionTable::resume(SavedSessions saved) {
  set_window(saved.window, true);
  all_shut_ = saved.all_shut;
  for (SavedSession& old : saved.sessions) {
    const ProtocolImage& protocol = old.image.protocol;
    SessionEntry session{.key = old.key,
                         .options = options_for(old.claims),
                         .downs = std::move(old.downs),
                         .resolution = old.resolution,
                         .slot = dispatcher_.fabric().discriminators.slot_of(protocol.discriminator),
                         .worker = old.worker,
                         .pace = Pace::Stretched,
                         .state = old.image.reported_state,
                         .diag = protocol.diag,
                         .remote_admin_down = protocol.remote.state == State::AdminDown};
    session.claims = std::move(old.claims);
    PortId& last_port = session.resolution.path.port;
    if (last_port != kNoPort) last_port = stack_.port_named(saved.ports[last_port]);
    session.key = settle_key(session);
    resolve(session);
    const PortId port = session.resolution.path.port;
    if (old.worker >= load_.size() || !can_send(old.worker, port)) session.worker = least_loaded_worker(port);
    session.slot = dispatcher_.reopen(session.worker, spec_of(session, protocol.remote), old.image,
                                      ports_.workers()[session.worker].node);
    enlist(std::move(session), old.index, old.created);
  }
  dispatcher_.restore_uses(saved.slot_uses);
}

}  // namespace bfdx
