#include "control/api/command_table.h"

#include <spdlog/spdlog.h>

namespace bfdx {

void CommandTable::run(std::string_view line, const std::shared_ptr<Client>& client) const {
  try {
    const Value value = parse_json(line);
    Section request{value, "the request"};
    std::vector<std::string_view> names;
    names.reserve(handlers_.size());
    for (const auto& [name, handler] : handlers_) names.emplace_back(name);
    const auto chosen = request.choice("command", names);
    if (!chosen) throw InputError{"the request has no \"command\""};
    const std::string_view name = names[*chosen];
    if (client->role() != Client::Role::Daemon) spdlog::debug("client {} asks: {}", client->id(), name);
    if (client->role() == Client::Role::Reader && !name.starts_with("show ") && name != "watch")
      throw InputError{
          fmt::format("read_group may only use show, top and watch; run {} as the daemon's user", name)};
    catch_up_();
    handlers_.find(name)->second(request, client);
  } catch (const InputError& error) {
    client->refuse(error.what());
  }
}

}  // namespace bfdx
