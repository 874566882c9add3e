#include "control/registry/operator_sessions.h"

#include <spdlog/spdlog.h>

#include "control/registry/claims.h"

namespace bfdx {
namespace {

constexpr int kSessionsFormat = 1;
constexpr auto kOperatorNames = std::to_array({name_of(OwnerKind::Api), name_of(OwnerKind::Snmp)});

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
      file_{io, config.daemon.state_dir + "/sessions.json", kSessionsFormat, [this] { return snapshot(); }},
      observation_{registry, *this} {
  file_.load([this](const Value& table) {
    const auto* records = table.get<Value::List>("sessions");
    if (records == nullptr) throw InputError{"it lacks \"sessions\""};
    for (const Value& record : *records) restore(record, false);
    if (kept_.size() + dormant_.size() != records->size()) file_.save();
  });
}

void OperatorSessions::wake_dormant() {
  const Value::List records = std::exchange(dormant_, {});
  for (const Value& record : records) restore(record, true);
  if (dormant_.size() != records.size()) file_.save();
}

void OperatorSessions::restore(const Value& record, bool waking) {
  try {
    Section section{record, "a stored session"};
    const auto kind = section.choice("owner", kOperatorNames) == 1 ? OwnerKind::Snmp : OwnerKind::Api;
    const auto wanted = static_cast<SessionIndex>(section.number("index", 1, UINT32_MAX).value_or(0));
    const bool amends_config = section.flag("amends_config").value_or(false);
    const bool added = section.flag("added").value_or(false);
    SessionRequest request = read_session(section, config_.scope());
    if (added) request = as_added(std::move(request));
    request.amends_config = amends_config;
    const SessionEntry* configured = registry_.find(request.key);
    if (waking && configured != nullptr && configured->claim_of({kind}) != nullptr)
      return;  // Added again since.
    if (amends_config && (configured == nullptr || !is_configured(*configured))) {
      spdlog::info("the session to {} has left the config, and what was set on it has ended",
                   to_string(request.key.peer));
      return;
    }
    kept_[{kind, registry_.claim({kind}, request, wanted)}] = request;
  } catch (const InputError& error) {
    const auto* peer = record.get<std::string>("peer");
    spdlog::warn("the stored session to {} is kept but cannot run: {}",
                 to_string(IpAddress::parse(peer != nullptr ? *peer : "").value_or(IpAddress{})),
                 error.what());
    dormant_.push_back(record);
  }
}

StateFile::Builder OperatorSessions::snapshot() const {
  // Dormant ones first, so that a later claim on the same session replaces them when both can run.
  return [records = dormant_, kept = std::vector(kept_.begin(), kept_.end())]() mutable {
    for (const auto& [holder, request] : kept) {
      Value& record = records.emplace_back();
      record.set("owner", name_of(holder.first));
      record.set("index", holder.second);
      if (request.amends_config) record.set("amends_config", true);
      if (request.options->added) record.set("added", true);
      write_session_key(request.key, record);
      write_session_options(*request.options, Secrets::Include, record);
    }
    Value table;
    table.set("sessions", Value{std::move(records)});
    return table;
  };
}

SessionIndex OperatorSessions::put(OwnerKind kind, const SessionRequest& request, Storage storage,
                                   SessionIndex wanted_index, Done done) {
  if (storage == Storage::Kept && !fault().empty()) throw InputError{fault()};
  const SessionIndex index = registry_.claim({kind}, request, wanted_index);
  const bool was_kept = kept_.erase({kind, index}) != 0;
  if (storage == Storage::Kept) keep(kind, index);
  if (was_kept || storage == Storage::Kept) {
    file_.save(std::move(done));
  } else if (done) {
    done({});
  }
  return index;
}

void OperatorSessions::remove(OwnerKind kind, SessionIndex index, Done done) {
  registry_.release({kind}, index);
  if (kept_.erase({kind, index}) != 0) {
    file_.save(std::move(done));
  } else if (done) {
    done({});
  }
}

void OperatorSessions::keep(OwnerKind kind, SessionIndex index) {
  const Claim& claim = *registry_.find(index)->claim_of({kind});
  kept_[{kind, index}] = {claim.key, claim.options, claim.amends_config};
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
      const auto earlier = kept_.find({OwnerKind::Api, index});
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
    // Each one that ends is news from its worker too, behind which a failure would wait.
    if (i % (kSessionsPerStep / 2) == 0) meanwhile();
    kept_.erase({OwnerKind::Api, indexes[i]});
    registry_.release({OwnerKind::Api}, indexes[i]);
  }
  file_.save(std::move(done));
}

void OperatorSessions::session_configured(const SessionEntry& session) {
  if (!is_configured(session) && session.claim_of({OwnerKind::Api}) == nullptr)
    forget_amendment(session.index());
}

void OperatorSessions::forget_amendment(SessionIndex index) {
  const auto found = kept_.find({OwnerKind::Api, index});
  if (found == kept_.end() || !found->second.amends_config) return;
  kept_.erase(found);
  file_.save();
}

bool OperatorSessions::remove_dormant(const IpAddress& peer, Done done) {
  const auto is_to_peer = [&](const Value& record) {
    const auto* text = record.get<std::string>("peer");
    return text != nullptr && IpAddress::parse(*text) == peer;
  };
  if (std::erase_if(dormant_, is_to_peer) == 0) return false;
  file_.save(std::move(done));
  return true;
}

}  // namespace bfdx
