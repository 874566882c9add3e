#include <utility>

#include "control/api/commands.h"
#include "control/api/session_json.h"
#include "control/api/session_selector.h"

namespace bfdx {
namespace {

constexpr auto kStateNames = std::to_array<std::string_view>({"admin-down", "down", "init", "up", "not-up"});
constexpr std::size_t kNotUp = 4;

/// Lists a few sessions in each turn of the event loop, so that a long list never holds up news of a failure.
/// It goes on only as the client reads, so the list is never in memory.
struct SessionList : std::enable_shared_from_this<SessionList> {
  static constexpr int kSessionsPerTurn = 32;

  SessionList(const Registry& all, const SessionSelector& wanted, std::optional<std::size_t> wanted_state,
              std::shared_ptr<Client> asker)
      : registry{all}, selector{wanted}, state{wanted_state}, client{std::move(asker)} {}

  bool wants(const SessionEntry& session) const {
    if (!selector.matches(session)) return false;
    if (!state) return true;
    const State actual = session.row->live.status().state;
    return state == kNotUp ? actual != State::Up : static_cast<State>(*state) == actual;
  }

  void step() {
    std::string json;
    auto next = registry.sessions().lower_bound(resume_at);
    for (int i = 0; i < kSessionsPerTurn && next != registry.sessions().end(); ++i, ++next) {
      if (!wants(next->second)) continue;
      if (std::exchange(any_listed, true)) json += ',';
      json += format_json(session_json(next->second, registry));
    }
    if (next == registry.sessions().end()) return client->reply_json(json += ']');
    resume_at = next->first;
    client->reply_in_part(json);
    client->when_drained([self = shared_from_this()] { self->step(); });
  }

  const Registry& registry;
  SessionSelector selector;
  std::optional<std::size_t> state;
  std::shared_ptr<Client> client;
  SessionIndex resume_at = 0;
  bool any_listed = false;
};

}  // namespace

void add_show_commands(CommandTable& commands, const Config& config, const Registry& registry) {
  commands.add("show sessions", [&](Section& request, const std::shared_ptr<Client>& client) {
    const SessionSelector selector{request, config.ports, registry};
    const auto state = request.choice("state", kStateNames);
    request.finish();
    client->reply_in_part("[");
    std::make_shared<SessionList>(registry, selector, state, client)->step();
  });
  commands.add("show session", [&](Section& request, const std::shared_ptr<Client>& client) {
    const SessionSelector selector{request, config.ports, registry};
    request.finish();
    client->reply(session_detail_json(selector.one(), registry));
  });
}

}  // namespace bfdx
