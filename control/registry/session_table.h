#pragma once

#include <utility>

#include "control/config/config.h"
#include "control/model/session_map.h"
#include "control/registry/index_book.h"
#include "control/registry/port_set.h"
#include "control/registry/saved_sessions.h"
#include "dataplane/status/directory.h"

namespace bfdx {

/// The registry of a running daemon: it turns claims into sessions on workers and rows for readers, and
/// workers' events into calls to observers.
class SessionTable final : public Registry {
 public:
  SessionTable(asio::io_context& io, const DaemonOptions& options, Dispatcher& dispatcher, PortSet& ports,
               Host& host);

  /// A deleted session keeps its slot while it says AdminDown.
  static std::size_t slots_for(std::size_t max_sessions) {
    return std::bit_ceil(max_sessions + std::min<std::size_t>(max_sessions, 32768) + 1024);
  }

  using Registry::claim;
  using Registry::find;
  SessionIndex claim(Owner owner, const SessionRequest& request, SessionIndex wanted_index) override;
  void release(Owner owner, SessionIndex index) override;
  const Sessions& sessions() const override { return sessions_; }
  const SessionEntry* find(const SessionKey& key) const override;
  PortId port_named(std::string_view name) const override;
  PortId port_with_ifindex(std::uint32_t ifindex) const override { return resolver_.port_with(ifindex); }
  std::string_view port_name(PortId port) const override;
  void add_observer(SessionObserver& observer) override { observers_.push_back(&observer); }
  void remove_observer(SessionObserver& observer) override;

  /// Takes a batch of the workers' events. Returns whether there may be more.
  bool take_events();
  /// Works out paths again, after the host or a port has changed.
  void resolve_single_hop();
  /// The same for the sessions from `first` on, until `deadline`. Returns where to go on, if any are left.
  std::optional<SessionIndex> resolve_from(SessionIndex first, Instant deadline);
  /// Sends waiting commands and shows readers the changes, now. Otherwise that happens within the same turn
  /// of the event loop.
  void settle();

  /// While this is on, every session is AdminDown, whatever its owners ask.
  void shut_all(bool shut);
  bool all_shut() const { return all_shut_; }
  /// `key` with the port that a claim would run on, if there is one.
  SessionKey with_port(const SessionKey& key) const { return resolver_.with_port(key); }

  /// Sends AdminDown to every peer. The sessions stay visible, and no longer change.
  void say_farewell();
  bool farewell_done() const { return dispatcher_.live() == 0; }

  /// The silence that Pace::Stretched must cover. While `stretch_new` is on, sessions start at that pace.
  void set_window(Duration window, bool stretch_new);
  void set_pace(SessionIndex index, Pace pace);
  bool workers_caught_up() const { return dispatcher_.caught_up(); }
  /// Whether no deleted session is still saying AdminDown.
  bool deletions_done() const { return closing_keys_.empty(); }
  /// Only while the workers are paused, and have caught up.
  SavedSessions save() const;
  /// Only while empty. The sessions go on with their owners, at Pace::Stretched.
  void resume(SavedSessions saved);

  const Directory& directory() const { return directory_; }
  IndexBook& indexes() { return indexes_; }

 private:
  SessionIndex create(Claim claim, SessionIndex wanted_index);
  /// Lists a session that has its slot, and tells the observers.
  SessionIndex enlist(SessionEntry fresh, SessionIndex wanted_index, Instant created);
  void remove(SessionEntry& session);
  SessionSpec spec_of(const SessionEntry& session, const Remote& remote) const;
  std::shared_ptr<const SessionOptions> options_for(std::span<const Claim> claims) const;
  /// After its claims have changed.
  void reconfigure(SessionEntry& session);
  /// Returns whether the worker must hear of it.
  bool resolve(SessionEntry& session);
  void follow_path(SessionEntry& session);
  void update_worker(SessionEntry& session);
  void publish_row(SessionEntry& session) { publish_row(session, session.index(), session.row->created); }
  void publish_row(SessionEntry& session, SessionIndex index, Instant created);
  WorkerId least_loaded_worker(PortId port) const;
  bool can_send(WorkerId worker, PortId port) const;
  void ensure_worker_has_port(const SessionEntry& session);

  void handle(const Event& event);
  void record_down(SessionEntry& session, const DownRecord& down);
  void release_slot(Slot slot);

  template <typename Call>
  void tell(Call call) {
    // By position, because an observer may be added or removed meanwhile.
    for (std::size_t i = 0; i < observers_.size(); ++i) {
      if (observers_[i] != nullptr) call(*observers_[i]);
    }
  }

  const std::size_t max_sessions_;
  Dispatcher& dispatcher_;
  PortSet& ports_;
  Host& host_;
  PathResolver resolver_;
  Sessions sessions_;
  SessionSet<SessionEntry> by_key_;
  std::vector<SessionEntry*> by_slot_;
  /// Deleted sessions that are still saying AdminDown.
  SessionMap<Slot> closing_;
  std::map<Slot, SessionKey> closing_keys_;
  std::vector<std::size_t> load_;
  std::vector<SessionObserver*> observers_;
  Directory directory_;
  IndexBook indexes_;
  Alarm settling_;
  Duration window_{};
  Pace first_pace_ = Pace::Normal;
  bool all_shut_ = false;
  bool leaving_ = false;
};

}  // namespace bfdx
