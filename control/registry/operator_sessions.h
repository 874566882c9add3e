#pragma once

#include "control/config/config.h"
#include "control/registry/registry.h"
#include "control/registry/state_journal.h"

namespace bfdx {

/// As a whole session, and not an amendment to one.
SessionRequest as_added(SessionRequest request);

/// The sessions that operators add through the API or SNMP. Those that are kept outlive restarts, in
/// sessions.json. Each kind is one owner, with instance zero.
class OperatorSessions final : SessionObserver, StateJournal::Records {
 public:
  enum class Storage : std::uint8_t { Volatile, Kept };
  /// Called once the change is on disk, or with the reason why it is not. The change is in force either way.
  using Done = StateJournal::Done;

  /// Claims the stored sessions again.
  OperatorSessions(asio::io_context& io, const Config& config, Registry& registry);

  /// Adds the claim of `kind`, or replaces it. Throws InputError, and then nothing has changed.
  SessionIndex put(OwnerKind kind, const SessionRequest& request, Storage storage, SessionIndex wanted_index,
                   Done done);
  void remove(OwnerKind kind, SessionIndex index, Done done);

  static constexpr std::size_t kSessionsPerStep = 16;
  /// The API's put() for many different sessions, all or none, with one save. `meanwhile` runs between steps.
  void put_all(std::span<const SessionRequest> requests, const std::function<void()>& meanwhile, Done done);
  void remove_all(std::span<const SessionIndex> indexes, const std::function<void()>& meanwhile, Done done);

  bool is_kept(OwnerKind kind, SessionIndex index) const;

  /// Stored sessions that cannot run, because their port has left the config, stay stored until this removes
  /// them. Returns false, without calling `done`, if there is none to `peer`.
  bool remove_dormant(const IpAddress& peer, Done done);
  /// Call when the config has other ports.
  void wake_dormant();
  std::size_t dormant() const { return dormant_.size(); }

  void finish() { file_.finish(); }
  void compact() { file_.compact(); }
  const std::string& fault() const { return file_.fault(); }

 private:
  using Key = StateJournal::Key;

  void read(const Value& table, std::span<const Value> changes);
  /// Returns whether the record still says what the file should.
  bool restore(const Value& record, bool waking);
  void keep(OwnerKind kind, SessionIndex index);
  /// Returns whether it was kept.
  bool forget(OwnerKind kind, SessionIndex index);
  std::optional<Key> key_from(Key first) const override;
  Value record(Key key) const override;
  void session_configured(const SessionEntry& session) override;
  void session_removed(const SessionEntry& session) override { forget_amendment(session.index()); }
  void forget_amendment(SessionIndex index);

  const Config& config_;
  Registry& registry_;
  StateJournal file_;
  std::map<Key, SessionRequest> kept_;
  Value::List dormant_;
  Observation observation_;
};

}  // namespace bfdx
