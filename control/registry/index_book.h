#pragma once

#include <unordered_map>
#include <unordered_set>

#include "control/base/alarm.h"
#include "control/registry/registry.h"
#include "control/registry/state_journal.h"

namespace bfdx {

/// Gives sessions their MIB indexes, and keeps them over a restart in indexes.json.
class IndexBook final : StateJournal::Records {
 public:
  IndexBook(asio::io_context& io, const std::string& state_dir, const Registry& registry);

  /// For a session that is about to be added: `wanted` if it is free, else the index that the key had before
  /// the restart, else a new one.
  SessionIndex assign(const SessionEntry& session, SessionIndex wanted);
  /// Call when a session has gone, or its key or its owners have changed.
  void note_change(SessionIndex index);
  /// One that no session has or is expected back for.
  SessionIndex next();
  /// A held index goes only to a session that asks for it: SNMP has a row there that is not yet active.
  void hold(SessionIndex index, bool held);
  bool is_held(SessionIndex index) const { return held_.contains(index); }
  void finish();
  void compact() { file_.compact(); }
  const std::string& fault() const { return file_.fault(); }

 private:
  using Key = StateJournal::Key;

  void read(const Value& table, std::span<const Value> changes);
  void read_line(const Value& line);
  /// Null frees the index.
  void remember(const Value& index, const std::string* name);
  /// Returns the index that the name had, or zero.
  SessionIndex take_remembered(const std::string& name);
  void forget_all();
  std::optional<Key> key_from(Key first) const override;
  Value record(Key key) const override;
  Value::Table other_members() override;

  const Registry& registry_;
  StateJournal file_;
  Alarm save_;
  Alarm forget_;
  bool unsaved_ = false;
  SessionIndex next_ = 1;
  /// From before the restart. A routing daemon may take a while to ask for its sessions again.
  std::unordered_map<std::string, SessionIndex> remembered_;
  std::map<SessionIndex, const std::string*> reserved_;  ///< The same, the other way round.
  std::unordered_set<SessionIndex> held_;
};

}  // namespace bfdx
