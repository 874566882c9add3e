#include "control/api/cleared_counters.h"

#include "control/api/session_selector.h"

namespace bfdx {
namespace {

/// A count below its mark has begun again, as when a port is opened anew.
void count_from(const Value& mark, Value& value) {
  if (auto* table = std::get_if<Value::Table>(&value.data)) {
    for (auto& [key, member] : *table) {
      if (const Value* its_mark = mark.find(key)) count_from(*its_mark, member);
    }
  }
  auto* count = std::get_if<std::int64_t>(&value.data);
  const auto* start = std::get_if<std::int64_t>(&mark.data);
  if (count != nullptr && start != nullptr && *count >= *start) *count -= *start;
}

}  // namespace

/// Marks a few sessions in each turn of the event loop, so that it never holds up news of a failure.
struct ClearedCounters::Sweep : std::enable_shared_from_this<Sweep> {
  static constexpr int kSessionsPerTurn = 256;

  Sweep(ClearedCounters& counters, const Registry& all, const SessionSelector& wanted,
        std::shared_ptr<Client> asker)
      : cleared{counters}, registry{all}, selector{wanted}, client{std::move(asker)} {}

  void step() {
    auto next = registry.sessions().upper_bound(visited);
    for (int i = 0; i < kSessionsPerTurn && next != registry.sessions().end(); ++i, ++next) {
      forget_deleted_before(next->first);
      if (!selector.matches(next->second)) continue;
      cleared.mark(next->second);
      ++count;
    }
    if (next != registry.sessions().end())
      return client->when_drained([self = shared_from_this()] { self->step(); });
    cleared.sessions_.erase(cleared.sessions_.upper_bound(visited), cleared.sessions_.end());
    finish();
  }

  void forget_deleted_before(SessionIndex index) {
    auto& marks = cleared.sessions_;
    marks.erase(marks.upper_bound(visited), marks.lower_bound(index));
    visited = index;
  }

  void finish() {
    const bool all = selector.matches_any();
    if (count == 0 && !all) return client->refuse("there is no such session");
    Value result;
    result.set("sessions", count);
    if (all) {
      for (const Source& source : cleared.sources_) source(result);
      cleared.cleared_at_ = std::chrono::steady_clock::now();
    }
    client->reply(result);
  }

  ClearedCounters& cleared;
  const Registry& registry;
  SessionSelector selector;
  std::shared_ptr<Client> client;
  SessionIndex visited = 0;
  std::size_t count = 0;
};

void ClearedCounters::add_command(CommandTable& commands, const Config& config, const Registry& registry) {
  commands.add("clear counters", [&](Section& request, const std::shared_ptr<Client>& client) {
    const SessionSelector selector{request, config.ports, registry};
    request.finish();
    std::make_shared<Sweep>(*this, registry, selector, client)->step();
  });
}

void ClearedCounters::mark(const std::string& name, const Value& object,
                           std::span<const std::string_view> counters) {
  for (const std::string_view counter : counters) marks_[name].set(counter, *object.find(counter));
}

void ClearedCounters::mark(const SessionEntry& session) {
  SessionMark& mark = sessions_[session.index()];
  mark.discriminator = session.row->discriminator;
  for (std::size_t i = 0; i < kSessionCounters.size(); ++i)
    mark.counts[i] = static_cast<std::int64_t>(kSessionCounters[i].read(session.row->live));
}

void ClearedCounters::subtract(const std::string& name, Value& object) const {
  if (const auto found = marks_.find(name); found != marks_.end()) count_from(found->second, object);
}

void ClearedCounters::subtract(const SessionEntry& session, Value& object) const {
  if (!sessions_.contains(session.index())) return;
  for (const SessionNumber& counter : kSessionCounters)
    object.set(counter.field, *object.get<std::int64_t>(counter.field) - mark_of(session, counter.field));
}

std::int64_t ClearedCounters::mark_of(const SessionEntry& session, std::string_view field) const {
  const auto found = sessions_.find(session.index());
  if (found == sessions_.end() || found->second.discriminator != session.row->discriminator) return 0;
  const auto* counter = std::ranges::find(kSessionCounters, field, &SessionNumber::field);
  return counter == kSessionCounters.end() ? 0 : found->second.counts[counter - kSessionCounters.begin()];
}

const ClearedCounters& ClearedCounters::as_asked(Section& request, const Client& client) const {
  static const ClearedCounters never_cleared;
  return request.flag("since_start").value_or(client.role() == Client::Role::Daemon) ? never_cleared : *this;
}

}  // namespace bfdx
