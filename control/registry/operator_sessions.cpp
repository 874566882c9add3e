#include "control/registry/operator_sessions.h"

#include <spdlog/spdlog.h>

#include "control/registry/claims.h"

namespace bfdx {
namespace {

constexpr int kSessionsFormat = 2;
constexpr auto kOperatorNames = std::to_array({name_of(OwnerKind::Api), name_of(OwnerKind::Snmp)});

/// The keys below these are positions among the dormant records. Those come first in the file, so that a
/// later claim on the same session replaces them when both can run.
StateJournal::Key stored_key(OwnerKind kind, SessionIndex index) {
  return (static_cast<StateJournal::Key>(kind) + 1) << 32U | index;
}

OwnerKind owner_in(StateJournal::Key key) { return static_cast<OwnerKind>((key >> 32U) - 1); }

bool has_flag(const Value& record, std::string_view name) {
  const bool* flag = record.get<bool>(name);
  return flag != nullptr && *flag;
}

/// Nothing for a dormant record, whose index may have gone to another session.
std::optional<StateJournal::Key> stored_key(const Value& record) {
  const auto* owner = record.get<std::string>("owner");
  const auto* index = record.get<std::int64_t>("index");
  if (owner == nullptr || index == nullptr || has_flag(record, "dormant")) return std::nullopt;
  return stored_key(*owner == name_of(OwnerKind::Snmp) ? OwnerKind::Snmp : OwnerKind::Api,
                    static_cast<SessionIndex>(*index));
}

const Value::List& stored_sessions(const Value& line) {
  const auto* records = line.get<Value::List>("sessions");
  if (records == nullptr) throw InputError{"it lacks \"sessions\""};
  return *records;
}

}  // namespace

SessionRequest as_added(SessionRequest request) {
  auto options = std::make_shared<SessionOptions>(*request.options);
  options->added = true;
  request.options = std::move(options);
  return request;
}

OperatorSessions::OperatorSessions(asio::io_context& io, const Config& config, Registry& registry)
    : config_{config},
      registry_{registry},
      file_{io, config.daemon.state_dir + "/sessions.json", kSessionsFormat, "sessions", *this},
      observation_{registry, *this} {
  file_.load(std::bind_front(&OperatorSessions::read, this));
}

void OperatorSessions::read(const Value& table, std::span<const Value> changes) {
  std::map<Key, const Value*> changed;
  for (const Value& line : changes) {
    for (const Value& record : stored_sessions(line)) {
      const auto key = stored_key(record);
      if (!key) throw InputError{"a change lacks \"owner\" or \"index\""};
      changed[*key] = &record;
    }
  }
  bool up_to_date = true;
  for (const Value& record : stored_sessions(table)) {
    if (const auto key = stored_key(record); !key || !changed.contains(*key))
      up_to_date &= restore(record, false);
  }
  for (const auto& [key, record] : changed) {
    if (!has_flag(*record, "removed")) up_to_date &= restore(*record, false);
  }
  if (!up_to_date) file_.note_all();
}

void OperatorSessions::wake_dormant() {
  const Value::List records = std::exchange(dormant_, {});
  for (const Value& record : records) restore(record, true);
  if (dormant_.size() == records.size()) return;
  file_.note_all();
  file_.save();
}

bool OperatorSessions::restore(const Value& record, bool waking) {
  try {
    Section section{record, "a stored session"};
    const auto kind = section.choice("owner", kOperatorNames) == 1 ? OwnerKind::Snmp : OwnerKind::Api;
    const auto wanted = static_cast<SessionIndex>(section.number("index", 1, UINT32_MAX).value_or(0));
    const bool amends_config = section.flag("amends_config").value_or(false);
    const bool added = section.flag("added").value_or(false);
    section.flag("dormant");
    SessionRequest request = read_session(section, config_.scope());
    if (added) request = as_added(std::move(request));
    request.amends_config = amends_config;
    const SessionEntry* configured = registry_.find(request.key);
    if (waking && configured != nullptr && configured->claim_of({kind}) != nullptr)
      return false;  // Added again since.
    if (amends_config && (configured == nullptr || !is_configured(*configured))) {
      spdlog::info("the session to {} has left the config, and what was set on it has ended",
                   to_string(request.key.peer));
      return false;
    }
    const Key key = stored_key(kind, registry_.claim({kind}, request, wanted));
    kept_[key] = request;
    return stored_key(record) == key;
  } catch (const InputError& error) {
    const auto* peer = record.get<std::string>("peer");
    spdlog::warn("the stored session to {} is kept but cannot run: {}",
                 to_string(IpAddress::parse(peer != nullptr ? *peer : "").value_or(IpAddress{})),
                 error.what());
    dormant_.push_back(record);
    return has_flag(record, "dormant");
  }
}

std::optional<StateJournal::Key> OperatorSessions::key_from(Key first) const {
  if (first < dormant_.size()) return first;
  const auto next = kept_.lower_bound(first);
  return next == kept_.end() ? std::nullopt : std::optional{next->first};
}

Value OperatorSessions::record(Key key) const {
  Value record;
  if (key < dormant_.size()) {
    record = dormant_[key];
    if (std::holds_alternative<Value::Table>(record.data)) record.set("dormant", true);
    return record;
  }
  record.set("owner", name_of(owner_in(key)));
  record.set("index", static_cast<SessionIndex>(key));
  const auto kept = kept_.find(key);
  if (kept == kept_.end()) {
    record.set("removed", true);
    return record;
  }
  const SessionRequest& request = kept->second;
  if (request.amends_config) record.set("amends_config", true);
  if (request.options->added) record.set("added", true);
  write_session_key(request.key, record);
  write_session_options(*request.options, Secrets::Include, record);
  return record;
}

bool OperatorSessions::is_kept(OwnerKind kind, SessionIndex index) const {
  return kept_.contains(stored_key(kind, index));
}

SessionIndex OperatorSessions::put(OwnerKind kind, const SessionRequest& request, Storage storage,
                                   SessionIndex wanted_index, Done done) {
  if (storage == Storage::Kept && !fault().empty()) throw InputError{fault()};
  const SessionIndex index = registry_.claim({kind}, request, wanted_index);
  if (storage == Storage::Kept) keep(kind, index);
  if (storage == Storage::Kept || forget(kind, index)) {
    file_.save(std::move(done));
  } else if (done) {
    done({});
  }
  return index;
}

void OperatorSessions::remove(OwnerKind kind, SessionIndex index, Done done) {
  const bool was_kept = forget(kind, index);
  registry_.release({kind}, index);
  if (was_kept) {
    file_.save(std::move(done));
  } else if (done) {
    done({});
  }
}

void OperatorSessions::keep(OwnerKind kind, SessionIndex index) {
  const Claim& claim = *registry_.find(index)->claim_of({kind});
  kept_[stored_key(kind, index)] = {claim.key, claim.options, claim.amends_config};
  file_.note(stored_key(kind, index));
}

bool OperatorSessions::forget(OwnerKind kind, SessionIndex index) {
  if (kept_.erase(stored_key(kind, index)) == 0) return false;
  file_.note(stored_key(kind, index));
  return true;
}

void OperatorSessions::put_all(std::span<const SessionRequest> requests,
                               const std::function<void()>& meanwhile, Done done) {
  if (!fault().empty()) throw InputError{fault()};
  std::vector<SessionIndex> claimed;
  try {
    for (const SessionRequest& request : requests) {
      if (claimed.size() % kSessionsPerStep == 0) meanwhile();
      claimed.push_back(registry_.claim({OwnerKind::Api}, request));
    }
  } catch (const InputError&) {
    for (const SessionIndex index : claimed) {
      const auto earlier = kept_.find(stored_key(OwnerKind::Api, index));
      if (earlier == kept_.end()) registry_.release({OwnerKind::Api}, index);
      if (earlier != kept_.end()) registry_.claim({OwnerKind::Api}, earlier->second);
    }
    throw;
  }
  for (std::size_t i = 0; i < claimed.size(); ++i) {
    if (i % kSessionsPerStep == 0) meanwhile();
    keep(OwnerKind::Api, claimed[i]);
  }
  file_.save(std::move(done));
}

void OperatorSessions::remove_all(std::span<const SessionIndex> indexes,
                                  const std::function<void()>& meanwhile, Done done) {
  if (!fault().empty()) throw InputError{fault()};
  for (std::size_t i = 0; i < indexes.size(); ++i) {
    if (i % kSessionsPerStep == 0) meanwhile();
    forget(OwnerKind::Api, indexes[i]);
    registry_.release({OwnerKind::Api}, indexes[i]);
  }
  file_.save(std::move(done));
}

void OperatorSessions::session_configured(const SessionEntry& session) {
  if (!is_configured(session) && session.claim_of({OwnerKind::Api}) == nullptr)
    forget_amendment(session.index());
}

void OperatorSessions::forget_amendment(SessionIndex index) {
  const auto found = kept_.find(stored_key(OwnerKind::Api, index));
  if (found == kept_.end() || !found->second.amends_config) return;
  forget(OwnerKind::Api, index);
  file_.save();
}

bool OperatorSessions::remove_dormant(const IpAddress& peer, Done done) {
  const auto is_to_peer = [&](const Value& record) {
    const auto* text = record.get<std::string>("peer");
    return text != nullptr && IpAddress::parse(*text) == peer;
  };
  if (std::erase_if(dormant_, is_to_peer) == 0) return false;
  file_.note_all();
  file_.save(std::move(done));
  return true;
}

}  // namespace bfdx
