#include "control/registry/index_book.h"

#include <fmt/core.h>

#include <utility>

#include "control/registry/claims.h"

namespace bfdx {
namespace {

constexpr int kIndexesFormat = 2;
constexpr Duration kRememberFor = 1h;
/// Sessions come in bursts, and nobody waits for their indexes to be stored.
constexpr Duration kSaveWithin = 100ms;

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
      file_{io, state_dir + "/indexes.json", kIndexesFormat, "indexes", *this},
      save_{io,
            [this] {
              if (std::exchange(unsaved_, false)) file_.save();
            }},
      forget_{io, [this] { forget_all(); }} {
  file_.load(std::bind_front(&IndexBook::read, this));
  forget_.within(kRememberFor);
}

void IndexBook::read(const Value& table, std::span<const Value> changes) {
  read_line(table);
  for (const Value& line : changes) read_line(line);
}

void IndexBook::read_line(const Value& line) {
  const auto* next = line.get<std::int64_t>("next");
  const auto* pairs = line.get<Value::List>("indexes");
  const auto* by_name = line.get<Value::Table>("indexes");  // Format 1.
  if (!is_index(next) || (pairs == nullptr && by_name == nullptr))
    throw InputError{"it lacks \"next\" or \"indexes\""};
  next_ = static_cast<SessionIndex>(*next);
  if (by_name != nullptr) {
    for (const auto& [name, index] : *by_name) remember(index, &name);
    return;
  }
  for (const Value& item : *pairs) {
    const auto* pair = std::get_if<Value::List>(&item.data);
    if (pair == nullptr || pair->size() != 2) throw InputError{"an item is not an index and a name"};
    remember(pair->front(), std::get_if<std::string>(&pair->back().data));
  }
}

void IndexBook::remember(const Value& index, const std::string* name) {
  const auto* number = std::get_if<std::int64_t>(&index.data);
  if (!is_index(number)) throw InputError{"an index is not a number from 1 to 4294967295"};
  const auto wanted = static_cast<SessionIndex>(*number);
  if (const auto earlier = reserved_.find(wanted); earlier != reserved_.end())
    take_remembered(*earlier->second);
  if (name == nullptr) return;
  const auto [entry, added] = remembered_.try_emplace(*name, wanted);
  if (!added) reserved_.erase(std::exchange(entry->second, wanted));
  reserved_.emplace_hint(reserved_.end(), wanted, &entry->first);
}

SessionIndex IndexBook::take_remembered(const std::string& name) {
  const auto node = remembered_.extract(name);
  if (!node) return 0;
  reserved_.erase(node.mapped());
  return node.mapped();
}

void IndexBook::forget_all() {
  for (const auto& [index, name] : std::exchange(reserved_, {})) note_change(index);
  remembered_ = decltype(remembered_){};
}

std::optional<StateJournal::Key> IndexBook::key_from(Key first) const {
  if (first > UINT32_MAX) return std::nullopt;
  std::optional<Key> lowest;
  const auto consider = [&](const auto& by_index) {
    const auto next = by_index.lower_bound(static_cast<SessionIndex>(first));
    if (next != by_index.end() && (!lowest || next->first < *lowest)) lowest = next->first;
  };
  consider(registry_.sessions());
  consider(reserved_);
  return lowest;
}

Value IndexBook::record(Key key) const {
  const auto index = static_cast<SessionIndex>(key);
  Value::List pair(2);
  pair.front().data = std::int64_t{index};
  if (const SessionEntry* session = registry_.find(index)) {
    pair.back().data = name_for(lasting_key(*session));
  } else if (const auto reserved = reserved_.find(index); reserved != reserved_.end()) {
    pair.back().data = *reserved->second;
  }
  return {std::move(pair)};
}

Value::Table IndexBook::other_members() { return {{"next", {std::int64_t{next()}}}}; }

SessionIndex IndexBook::next() {
  while (next_ == 0 || reserved_.contains(next_) || is_held(next_) || registry_.find(next_) != nullptr)
    ++next_;
  return next_;
}

SessionIndex IndexBook::assign(const SessionEntry& session, SessionIndex wanted) {
  const SessionIndex as_named = remembered_.empty() ? 0 : take_remembered(name_for(lasting_key(session)));
  const SessionIndex before =
      as_named != 0 || remembered_.empty() ? as_named : take_remembered(name_for(session.key));
  const auto is_free = [this](SessionIndex index) { return index != 0 && registry_.find(index) == nullptr; };
  SessionIndex index = wanted;
  if (!is_free(index)) index = is_held(before) ? 0 : before;
  if (!is_free(index)) {
    // Never one that a poller may still know as another session.
    index = next();
    ++next_;
  }
  if (before != 0 && before != index) note_change(before);
  if (index != as_named) note_change(index);
  return index;
}

void IndexBook::hold(SessionIndex index, bool held) {
  held_.erase(index);
  if (held) held_.insert(index);
}

void IndexBook::note_change(SessionIndex index) {
  file_.note(index);
  if (!std::exchange(unsaved_, true)) save_.within(kSaveWithin);
}

void IndexBook::finish() {
  if (std::exchange(unsaved_, false)) file_.save();
  file_.finish();
}

}  // namespace bfdx
