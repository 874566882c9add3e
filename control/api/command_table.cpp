#include "control/api/command_table.h"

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
    catch_up_();
    handlers_.find(names[*chosen])->second(request, client);
  } catch (const InputError& error) {
    client->refuse(error.what());
  }
}

}  // namespace bfdx
