#pragma once

#include <utility>

#include "control/config/config.h"
#include "control/host/reception.h"
#include "control/model/session_map.h"
#include "control/registry/index_book.h"
#include "control/registry/port_set.h"
#include "control/registry/saved_sessions.h"
#include "control/registry/stale_paths.h"
#include "control/registry/strangers.h"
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
  SessionKey placed(const SessionKey& key) const override;
  bool can_use(const InterfaceName& interface) const override;
  const HostState& host() const override;
  std::string_view port_name(PortId port) const override;
  Interval slowed_to(const SessionEntry& session) const override {
    return dispatcher_.budget().slowed_to(session.slot);
  }
  std::string load_advice() const override { return dispatcher_.budget().advice(); }
  const Strangers* strangers_seen() const override { return &strangers_; }
  void add_observer(SessionObserver& observer) override { observers_.push_back(&observer); }
  void remove_observer(SessionObserver& observer) override;

  /// Takes a batch of the workers' events. Returns whether there may be more.
  bool take_events();
  /// The same in the midst of a long change, of which it shows readers nothing yet.
  void pass_on_events();
  /// Ends such a change: a settle() that passes on events while it lists so many sessions.
  void settle_long_change();
  /// Works out again the paths of the sessions that are not routed, after a port has changed.
  void resolve_on_links();
  /// The same for all from `first` on, and their keys, until `deadline`. Returns where to go on, if any are
  /// left.
  std::optional<SessionIndex> resolve_from(SessionIndex first, Instant deadline);
  /// The same for a round of stale_paths(). Returns whether any are left.
  bool resolve_stale(Instant deadline);
  StalePaths& stale_paths() { return stale_; }
  /// How often a path has been worked out.
  std::uint64_t path_lookups() const { return path_lookups_; }
  /// Sends waiting commands and shows readers the changes, now. Otherwise that happens within the same turn
  /// of the event loop.
  void settle();

  /// What must be worked out again although the host has not changed.
  enum class Unsettled : std::uint8_t { StalePaths, Reception, AllPaths };
  std::function<void(Unsettled)> on_unsettled = [](Unsettled /*what*/) {};
  const InterfaceStack& stack() const { return stack_; }
  /// The addresses of routed sessions.
  std::vector<IpAddress> routed_sources() const;
  std::vector<PortVlan> vlans() const;
  bool has_any(SessionType type) const { return types_.contains(type); }
  /// Other sessions leave these members of bonds alone.
  void bar_members(std::set<IfIndex> members);
  /// Whether the session runs on a port that it needs, and would have none if only `ports` were left.
  bool needs_other_than(const SessionEntry& session, std::span<const std::string> ports) const;

  /// While this is on, every session is AdminDown, whatever its owners ask.
  void shut_all(bool shut);
  bool all_shut() const { return all_shut_; }

  /// Sends AdminDown to every peer. The sessions stay visible, and no longer change.
  void say_farewell();
  bool farewell_done() const { return dispatcher_.live() == 0; }

  /// The silence that Pace::Stretched must cover. While `stretch_new` is on, sessions start at that pace.
  void set_window(Duration window, bool stretch_new);
  /// Zero, or that window while sessions are stretched to it.
  Duration stretched_to() const { return first_pace_ == Pace::Stretched ? window_ : Duration{}; }
  /// Whether those who use our reflector must slow down for a restart too.
  bool reflects = false;
  void set_pace(SessionIndex index, Pace pace);
  bool workers_caught_up() const { return dispatcher_.caught_up(); }
  /// Whether no deleted session is still saying AdminDown.
  bool deletions_done() const { return closing_keys_.empty(); }
  /// Only while the workers are paused, and have caught up.
  SavedSessions save() const;
  /// Only while empty. The sessions go on with their owners, at Pace::Stretched.
  void resume(SavedSessions saved);

  const Directory& directory() const { return directory_; }
  Strangers& strangers() { return strangers_; }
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
  /// The key that its claims now mean. If that is taken, one that is free, and the session is a duplicate.
  SessionKey settle_key(SessionEntry& session) const;
  void rekey(SessionEntry& session);
  /// A session to that peer has given up its key, for which a duplicate may be waiting.
  void offer_key(const IpAddress& peer);
  /// Returns whether the worker must hear of it.
  bool resolve(SessionEntry& session);
  /// What readers are told of its path.
  void locate(const SessionEntry& session, SessionRow& row) const;
  void count_source(const SessionRow& row, int change);
  void follow_path(SessionEntry& session);
  void update_worker(SessionEntry& session);
  void publish_row(SessionEntry& session) { publish_row(session, session.index(), session.row->created); }
  void publish_row(SessionEntry& session, SessionIndex index, Instant created);
  WorkerId least_loaded_worker(PortId port) const;
  bool can_send(WorkerId worker, PortId port) const;
  void ensure_worker_has_port(const SessionEntry& session);

  void handle(const Event& event);
  void record_down(SessionEntry& session, const DownRecord& down);
  /// For its last Down.
  void count_losses(SessionEntry& session);
  void recount_losses();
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
  InterfaceStack stack_;
  Sessions sessions_;
  SessionSet<SessionEntry> by_key_;
  std::vector<SessionEntry*> by_slot_;
  StalePaths stale_{by_key_};
  std::uint64_t path_lookups_ = 0;
  /// Deleted sessions that are still saying AdminDown.
  SessionMap<Slot> closing_;
  std::map<Slot, SessionKey> closing_keys_;
  std::map<IpAddress, int> routed_sources_;
  std::map<PortVlan, int> vlans_;
  std::map<SessionType, int> types_;  ///< Those that are not classic.
  std::vector<std::size_t> load_;
  std::vector<SessionObserver*> observers_;
  Directory directory_;
  IndexBook indexes_;
  Strangers strangers_;
  Alarm settling_;
  std::vector<SessionIndex> to_recount_;
  Alarm recounting_;
  Instant next_listing_{};  ///< For rows that have only moved.
  Duration window_{};
  Pace first_pace_ = Pace::Normal;
  bool all_shut_ = false;
  bool leaving_ = false;
};

}  // namespace bfdx
