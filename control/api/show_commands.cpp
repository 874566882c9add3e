#include <utility>

#include "control/api/commands.h"
#include "control/api/session_json.h"
#include "control/api/session_order.h"
#include "control/api/session_selector.h"

namespace bfdx {
namespace {

constexpr auto kStateNames = std::to_array<std::string_view>({"admin-down", "down", "init", "up", "not-up"});
constexpr std::size_t kNotUp = 4;

/// Lists a few sessions in each turn of the event loop, so that a long list never holds up news of a failure.
/// It goes on only as the client reads, so the list is never in memory.
class SessionList : public std::enable_shared_from_this<SessionList> {
 public:
  SessionList(Section& request, const Config& config, const Registry& registry,
              const ClearedCounters& cleared, std::shared_ptr<Client> client)
      : registry_{registry},
        cleared_{cleared.as_asked(request, *client)},
        selector_{request, config.ports, registry},
        state_{request.choice("state", kStateNames)},
        left_{static_cast<std::size_t>(request.number("limit", 1, UINT32_MAX).value_or(UINT32_MAX))},
        client_{std::move(client)} {
    if (const auto sort = request.text("sort")) order_.emplace(*sort, left_, registry, cleared_);
    request.finish();
  }

  void start() {
    client_->reply_in_part("[");
    order_ ? rank() : list();
  }

 private:
  static constexpr int kObjectsPerTurn = 32;
  static constexpr int kGlancesPerTurn = 512;

  bool wants(const SessionEntry& session) const {
    if (!selector_.matches(session)) return false;
    if (!state_) return true;
    const State actual = session.row->live.status().state;
    return state_ == kNotUp ? actual != State::Up : static_cast<State>(*state_) == actual;
  }

  /// Visits those that are wanted among the next `most`. Returns whether any are left.
  bool walk(int most, auto visit) {
    auto next = registry_.sessions().upper_bound(visited_);
    for (; most != 0 && left_ != 0 && next != registry_.sessions().end(); --most, ++next) {
      if (wants(next->second)) visit(next->second);
      visited_ = next->first;
    }
    return left_ != 0 && next != registry_.sessions().end();
  }

  void rank() {
    const bool more = walk(order_->is_quick() ? kGlancesPerTurn : kObjectsPerTurn,
                           [this](const SessionEntry& session) { order_->offer(session); });
    client_->when_drained([more, self = shared_from_this()] { more ? self->rank() : self->list(); });
  }

  /// The same as walk(), in the order that rank() has found.
  bool walk_ranked(int most, auto visit) {
    for (; most != 0; --most) {
      const SessionEntry* session = order_->take_first();
      if (session == nullptr) return false;
      visit(*session);
    }
    return true;
  }

  void list() {
    std::string json;
    const auto write = [&](const SessionEntry& session) {
      Value object = session_json(session, registry_);
      cleared_.subtract(session, object);
      if (std::exchange(any_listed_, true)) json += ',';
      json += format_json(object);
      --left_;
    };
    const bool more = order_ ? walk_ranked(kObjectsPerTurn, write) : walk(kObjectsPerTurn, write);
    if (!more) return client_->reply_json(json += ']');
    client_->reply_in_part(json);
    client_->when_drained([self = shared_from_this()] { self->list(); });
  }

  const Registry& registry_;
  const ClearedCounters& cleared_;
  SessionSelector selector_;
  std::optional<std::size_t> state_;
  std::size_t left_;
  std::shared_ptr<Client> client_;
  std::optional<SessionOrder> order_;
  SessionIndex visited_ = 0;
  bool any_listed_ = false;
};

}  // namespace

void add_show_commands(CommandTable& commands, const Config& config, const Registry& registry,
                       const ClearedCounters& cleared) {
  commands.add("show sessions", [&](Section& request, const std::shared_ptr<Client>& client) {
    std::make_shared<SessionList>(request, config, registry, cleared, client)->start();
  });
  commands.add("show session", [&](Section& request, const std::shared_ptr<Client>& client) {
    const SessionSelector selector{request, config.ports, registry};
    const ClearedCounters& marks = cleared.as_asked(request, *client);
    request.finish();
    const SessionEntry& session = selector.one();
    Value object = session_detail_json(session, registry);
    marks.subtract(session, object);
    client->reply(object);
  });
}

}  // namespace bfdx
