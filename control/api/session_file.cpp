#include "control/api/session_file.h"

#include "control/api/edit_checks.h"
#include "control/config/error_line.h"
#include "control/config/session_text.h"
#include "control/model/session_map.h"

namespace bfdx {
namespace {

InputError named_twice(const SessionKey& key, std::uint32_t line) {
  return InputError{
      fmt::format("the session to {} is already declared at line {}", to_string(key.peer), line)};
}

std::string limit_reached(std::size_t max_sessions) {
  return fmt::format("the limit of {} sessions is reached; raise max_sessions", max_sessions);
}

}  // namespace

SessionFile::SessionFile(std::string name, std::string utf8, const SessionScope& scope,
                         std::size_t max_sessions)
    : name_{std::move(name)}, text_{std::move(utf8)} {
  const SessionText text{name_, text_};
  text.attempt([&] {
    const Value root = text.parse_head();
    Section file{root, "a file of sessions"};
    const bool empty = file.tables("session").empty();
    file.finish();
    if (empty) throw InputError{"it has no [[session]]"};
  });
  text.refuse_more_than(max_sessions, limit_reached(max_sessions));
  requests_.reserve(text.sessions());
  text.for_each_session([&](Section& section) {
    SessionRequest request = as_added(read_session(section, scope));
    if (!requests_.empty() && *requests_.back().options == *request.options)
      request.options = requests_.back().options;
    requests_.push_back(std::move(request));
    lines_.push_back(section.line_of("peer"));
  });
}

void SessionFile::check_each(const Target& target, auto check) const {
  for (std::size_t i = 0; i < requests_.size(); ++i) {
    if (i % OperatorSessions::kSessionsPerStep == 0) target.meanwhile();
    try {
      check(requests_[i], lines_[i]);
    } catch (const InputError& error) {
      throw located(InputError{error.what(), lines_[i]}, name_, text_);
    }
  }
}

void SessionFile::add_to(const Target& target, const Done& done) const {
  Outcome outcome{requests_.size()};
  std::size_t total = target.registry.sessions().size();
  SessionMap<std::uint32_t> seen;
  check_each(target, [&](const SessionRequest& request, std::uint32_t line) {
    const SessionEntry* existing = check_addition(request, target.registry);
    // Only the host's devices show that two names mean one interface.
    const SessionKey key = existing != nullptr ? existing->key : target.registry.placed(request.key);
    if (const std::uint32_t* earlier = seen.find(key)) throw named_twice(key, *earlier);
    seen.insert(key, line);
    if (existing == nullptr && ++total > target.max_sessions)
      throw InputError{limit_reached(target.max_sessions)};
    if (existing != nullptr && existing->claims_without({OwnerKind::Api}) != 0) ++outcome.shared;
  });
  target.sessions.put_all(requests_, target.meanwhile, std::bind_front(done, outcome));
}

void SessionFile::delete_from(const Target& target, const Done& done) const {
  Outcome outcome{requests_.size()};
  std::map<SessionIndex, std::uint32_t> seen;
  std::vector<SessionIndex> indexes;
  check_each(target, [&](const SessionRequest& request, std::uint32_t line) {
    const SessionEntry* session = target.registry.find(request.key);
    if (session == nullptr) throw InputError{"there is no such session to " + to_string(request.key.peer)};
    check_deletion(*session);
    if (const auto [earlier, first] = seen.emplace(session->index(), line); !first)
      throw named_twice(request.key, earlier->second);
    indexes.push_back(session->index());
    if (session->claims.size() > 1) ++outcome.shared;
  });
  target.sessions.remove_all(indexes, target.meanwhile, std::bind_front(done, outcome));
}

}  // namespace bfdx
