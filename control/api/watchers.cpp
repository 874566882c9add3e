#include "control/api/watchers.h"

#include "control/api/session_json.h"

namespace bfdx {
namespace {

constexpr std::size_t kMostBacklog = 32 << 20;

}  // namespace

Watchers::Watchers(CommandTable& commands, Registry& registry)
    : registry_{registry}, observation_{registry, *this} {
  commands.add("watch", [this](Section& request, const std::shared_ptr<Client>& client) {
    request.finish();
    if (clients_.emplace(client->id(), client).second)
      client->on_close([this, id = client->id()] { clients_.erase(id); });
    client->reply({});
  });
}

void Watchers::state_changed(const SessionEntry& session, const StateChange& change) {
  if (clients_.empty()) return;
  const std::string line = format_json(change_json(session, change, registry_)) + '\n';
  for (const auto& [id, client] : clients_) client->send(line);
}

void Watchers::batch_done() {
  std::erase_if(clients_, [](const auto& entry) {
    Client& client = *entry.second;
    client.flush();
    if (client.backlog() <= kMostBacklog) return false;
    client.send(R"({"ok":false,"error":"this watch fell too far behind, and has missed changes"})"
                "\n");
    client.close_when_drained();
    return true;
  });
}

}  // namespace bfdx
