#include "control/api/session_order.h"

#include <fmt/core.h>

#include "control/api/session_json.h"
#include "control/base/text.h"

namespace bfdx {
namespace {

std::string sort_text(const Value& value) {
  std::string text;
  if (const auto* string = std::get_if<std::string>(&value.data)) {
    text = *string;
  } else if (const auto* list = std::get_if<Value::List>(&value.data)) {
    for (const Value& item : *list) text += (text.empty() ? "" : ",") + sort_text(item);
  } else {
    text = format_json(value);
  }
  return text.empty() ? "-" : text;
}

/// -1 unless the session is Up and expects periodic packets.
std::int64_t percent_of_gap(const SessionRow& row, const SessionStatus& status) {
  const std::int64_t detection = status.detection_time / 1us;
  if (status.state != State::Up || status.demand_active || detection == 0) return -1;
  return 100 * (row.live.received->longest_gap.get() / 1us) / detection;
}

}  // namespace

SessionOrder::SessionOrder(std::string_view sort, std::size_t limit, const Registry& registry,
                           const ClearedCounters& cleared)
    : field_{sort.substr(sort.starts_with('-') ? 1 : 0)},
      limit_{limit},
      registry_{registry},
      cleared_{cleared},
      first_{Before{sort.starts_with('-')}} {
  if (registry.sessions().empty()) return;
  const SessionEntry& any = registry.sessions().begin()->second;
  quick_ = quick_rank(any).has_value();
  if (!quick_ && session_json(any, registry).find(field_) == nullptr) {
    throw InputError{
        fmt::format("cannot sort by \"{}\"; use gap, or a field of --json show sessions", printable(field_))};
  }
}

SessionOrder::Rank SessionOrder::rank_of(const Value& value) {
  if (const auto* number = std::get_if<std::int64_t>(&value.data)) return {*number, {}, {}};
  std::string text = sort_text(value);
  const auto address = IpAddress::parse(text);
  return {0, address, std::move(text)};
}

std::optional<SessionOrder::Rank> SessionOrder::quick_rank(const SessionEntry& session) const {
  const SessionRow& row = *session.row;
  const std::string_view field = field_;
  const auto number = [](std::int64_t value) { return Rank{value, {}, {}}; };
  const auto text = [](std::string_view value) { return rank_of({std::string{value}}); };
  if (field == "index") return number(row.index);
  if (field == "peer") return Rank{0, row.peer, {}};
  if (field == "local") return Rank{0, row.local.empty() ? std::nullopt : std::optional{row.local}, {}};
  if (field == "port") return text(registry_.port_name(row.port));
  if (field == "interface") return text(row.interface.text());
  if (field == "description") return text(row.description());
  if (field == "longest_gap_us") return number(row.live.received->longest_gap.get() / 1us);
  if (const auto* counter = std::ranges::find(kSessionCounters, field, &SessionNumber::field);
      counter != kSessionCounters.end())
    return number(static_cast<std::int64_t>(counter->read(row.live)) - cleared_.mark_of(session, field));

  const SessionStatus status = row.live.status();
  if (field == "gap") return number(percent_of_gap(row, status));
  if (field == "state") return text(name_of(status.state));
  if (field == "tx_interval_us") return number(status.tx_interval.count());
  if (field == "detect_time_us") return number(status.detection_time / 1us);
  if (field != "state_age_us") return std::nullopt;
  const Instant since =
      status.state == State::Up ? status.last_up : std::max(status.last_down.at, row.created);
  return number((begun_ - since) / 1us);
}

void SessionOrder::offer(const SessionEntry& session) {
  std::optional<Rank> rank = quick_rank(session);
  if (!rank) {
    Value object = session_json(session, registry_);
    cleared_.subtract(session, object);
    const Value* value = object.find(field_);
    rank = rank_of(value != nullptr ? *value : Value{});
  }
  first_.insert({std::move(*rank), session.index()});
  if (first_.size() > limit_) first_.erase(std::prev(first_.end()));
}

const SessionEntry* SessionOrder::take_first() {
  const SessionEntry* session = nullptr;
  while (session == nullptr && !first_.empty())
    session = registry_.find(first_.extract(first_.begin()).value().index);
  return session;
}

}  // namespace bfdx
