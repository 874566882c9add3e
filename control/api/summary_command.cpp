#include "control/api/summary_command.h"

#include "control/api/explain.h"
#include "control/api/session_json.h"
#include "control/api/session_survey.h"

namespace bfdx {
namespace {

constexpr std::size_t kDefaultLimit = 10;
constexpr std::size_t kSessionsPerTurn = 256;

constexpr auto kSummaryCounters = std::to_array<std::string_view>({"ups", "downs"});

void add_changes(const ChangeCounts& changes, Value& summary) {
  Value downs;
  for (std::size_t cause = 0; cause < kDownCauseNames.size(); ++cause)
    downs.set(kDownCauseNames[cause], changes.downs[cause]);
  summary.set("ups", changes.ups);
  summary.set("downs", std::move(downs));
}

/// Counts a few sessions in each turn of the event loop, so that it never holds up news of a failure.
struct Summary : std::enable_shared_from_this<Summary> {
  Summary(const Registry& all, const Directory& rows, const ChangeHistory& changes,
          const ClearedCounters& marks, std::size_t most, std::size_t refused, std::shared_ptr<Client> asker)
      : registry{all},
        directory{rows},
        history{changes},
        cleared{marks},
        limit{most},
        unprotected{refused},
        client{std::move(asker)} {}

  void step() {
    if (cursor.advance(directory, kSessionsPerTurn, [this](const SessionRow& row) { survey.count(row); }))
      return client->when_drained([self = shared_from_this()] { self->step(); });
    Value summary;
    summary.set("sessions", by_state());
    add_changes(history.counts(), summary);
    cleared.subtract("summary", summary);
    summary.set("widest_gaps", widest_gaps());
    summary.set("latest_downs", latest_downs());
    summary.set("unprotected_peerings", unprotected);
    client->reply(summary);
  }

  Value by_state() const {
    Value counts;
    for (std::size_t state = 0; state < survey.in_state.size(); ++state)
      counts.set(name_of(static_cast<State>(state)), survey.in_state[state]);
    return counts;
  }

  Value widest_gaps() const {
    Value::List list;
    for (const SessionSurvey::Gap& gap : survey.widest_gaps) {
      if (const SessionEntry* session = registry.find(gap.index))
        cleared.subtract(*session, list.emplace_back(session_json(*session, registry)));
    }
    return {std::move(list)};
  }

  Value latest_downs() const {
    Value::List list;
    for (const ChangeHistory::Entry& entry : history.latest_downs()) {
      if (list.size() == limit) break;
      Value& object = list.emplace_back();
      object.set("index", entry.index);
      object.set("peer", to_string(entry.peer));
      object.set("port", entry.port.text());
      object.set("interface", entry.interface.text());
      object.set("time_us", unix_time_us(entry.down.record.at));
      object.set("cause", kDownCauseNames[static_cast<std::size_t>(down_cause(entry.down.record))]);
      object.set("explanation", explain_down(entry.down));
    }
    return {std::move(list)};
  }

  const Registry& registry;
  const Directory& directory;
  const ChangeHistory& history;
  const ClearedCounters& cleared;
  std::size_t limit;
  std::size_t unprotected;
  std::shared_ptr<Client> client;
  SessionCursor cursor;
  SessionSurvey survey{.gaps_wanted = limit};
};

}  // namespace

void add_summary_command(CommandTable& commands, const Registry& registry, const Directory& directory,
                         const ChangeHistory& history, const std::function<std::size_t()>& unprotected,
                         ClearedCounters& cleared) {
  cleared.add_source([&](Value& /*result*/) {
    Value summary;
    add_changes(history.counts(), summary);
    cleared.mark("summary", summary, kSummaryCounters);
  });
  commands.add("show summary", [&, unprotected](Section& request, const std::shared_ptr<Client>& client) {
    const std::size_t limit = request.number("limit", 0, ChangeHistory::kDownsKept).value_or(kDefaultLimit);
    const ClearedCounters& marks = cleared.as_asked(request, *client);
    request.finish();
    std::make_shared<Summary>(registry, directory, history, marks, limit, unprotected(), client)->step();
  });
}

}  // namespace bfdx
