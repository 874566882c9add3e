#include "control/registry/index_book.h"

#include <fmt/core.h>

#include <utility>

#include "control/registry/claims.h"

namespace bfdx {
namespace {

constexpr int kIndexesFormat = 1;
constexpr Duration kRememberFor = 1h;

bool is_index(const std::int64_t* number) {
  return number != nullptr && *number >= 1 && *number <= UINT32_MAX;
}

std::string name_for(const SessionKey& whole) {
  const SessionKey key = identity_of(whole);
  const std::string place = is_routed(key.type) ? std::string{name_of(key.type)}
                                                : fmt::format("{},{}", key.interface.text(), key.vlan);
  return fmt::format("{},{},{}{}{}", to_string(key.peer), to_string(key.local), place,
                     key.vrf.empty() ? "" : ",", key.vrf.text());
}

/// An operator asks for a session in the same words each time, perhaps before its devices are there.
SessionKey lasting_key(const SessionEntry& session) {
  return is_operator(session.claims.front().owner.kind) ? session.claims.front().key : session.key;
}

}  // namespace

IndexBook::IndexBook(asio::io_context& io, const std::string& state_dir, const Registry& registry)
    : registry_{registry},
      file_{io, state_dir + "/indexes.json", kIndexesFormat, [this] { return snapshot(); }},
      save_{io, [this] { file_.save(); }},
      forget_{io, [this] {
                remembered_ = {};
                reserved_ = {};
              }} {
  file_.load([this](const Value& table) { read(table); });
  forget_.within(kRememberFor);
}

void IndexBook::read(const Value& table) {
  const auto* next = table.get<std::int64_t>("next");
  const auto* indexes = table.get<Value::Table>("indexes");
  if (!is_index(next) || indexes == nullptr) throw InputError{"it lacks \"next\" or \"indexes\""};
  for (const auto& [name, value] : *indexes) {
    const auto* index = std::get_if<std::int64_t>(&value.data);
    if (!is_index(index)) throw InputError{"an index is not a number from 1 to 4294967295"};
    if (reserved_.insert(static_cast<SessionIndex>(*index)).second)
      remembered_[name] = static_cast<SessionIndex>(*index);
  }
  next_ = static_cast<SessionIndex>(*next);
}

StateFile::Builder IndexBook::snapshot() {
  unsaved_ = false;
  struct Running {
    SessionKey key;
    SessionIndex index;
  };
  std::vector<Running> running;
  running.reserve(registry_.sessions().size());
  for (const auto& [index, session] : registry_.sessions()) running.push_back({lasting_key(session), index});
  Value::Table indexes;
  for (const auto& [name, index] : remembered_) {
    if (registry_.find(index) == nullptr) indexes.push_back({name, {std::int64_t{index}}});
  }
  return [running = std::move(running), indexes = std::move(indexes), next = next()]() mutable {
    indexes.reserve(indexes.size() + running.size());
    for (const Running& one : running) indexes.push_back({name_for(one.key), {std::int64_t{one.index}}});
    Value table;
    table.set("next", next);
    table.set("indexes", Value{std::move(indexes)});
    return table;
  };
}

SessionIndex IndexBook::next() {
  while (next_ == 0 || reserved_.contains(next_) || is_held(next_) || registry_.find(next_) != nullptr)
    ++next_;
  return next_;
}

SessionIndex IndexBook::assign(const SessionEntry& session, SessionIndex wanted) {
  note_change();
  SessionIndex before = 0;
  if (!remembered_.empty()) {
    auto node = remembered_.extract(name_for(lasting_key(session)));
    if (!node) node = remembered_.extract(name_for(session.key));
    if (node) reserved_.erase(before = node.mapped());
  }
  for (const SessionIndex index : {wanted, is_held(before) ? 0 : before}) {
    if (index != 0 && registry_.find(index) == nullptr) return index;
  }
  // Never one that a poller may still know as another session.
  const SessionIndex index = next();
  ++next_;
  return index;
}

void IndexBook::hold(SessionIndex index, bool held) {
  held_.erase(index);
  if (held) held_.insert(index);
}

void IndexBook::note_change() {
  if (std::exchange(unsaved_, true)) return;
  // Listing the sessions takes the control thread's time, so the more there are, the less often.
  save_.within(100ms + 50us * static_cast<Duration::rep>(registry_.sessions().size()));
}

void IndexBook::finish() {
  if (unsaved_) file_.save();
  file_.finish();
}

}  // namespace bfdx
