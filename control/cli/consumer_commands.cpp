#include "control/cli/table.h"
#include "control/cli/views.h"

namespace bfdx::cli {
namespace {

std::string note_at(const Value& consumer, const std::string& key) {
  if (consumer.get<std::string>(key) == nullptr) return "-";
  return cell_at(consumer, key) + " (" + time_at(consumer, key + "_age_us") + " ago)";
}

std::string sessions_of(const Value& consumer) {
  std::string text = cell_at(consumer, "sessions");
  for (const char* key : {"refused", "lingering"}) {
    if (number_at(consumer, key) != 0) text += ", and " + cell_at(consumer, key) + ' ' + key;
  }
  return text;
}

}  // namespace

std::string view_consumers(const Value& consumers) {
  std::string text;
  for (const Value& consumer : items_of(&consumers)) {
    const std::int64_t connections = number_at(consumer, "connections");
    Table table{{"", ""}};
    table.add({cell_at(consumer, "name"), cell_at(consumer, "address")});
    table.add(
        {"  Connection", cell_at(consumer, "connection") +
                             (connections > 1 ? " (" + std::to_string(connections) + " sockets)" : "")});
    if (consumer.get<std::string>("version") != nullptr)
      table.add({"  Version", cell_at(consumer, "version")});
    if (!items_of(consumer.find("unreadable")).empty())
      table.add({"  Cannot read", cell_at(consumer, "unreadable")});
    table.add({"  Sessions", sessions_of(consumer)});
    table.add({"  Last action", note_at(consumer, "last_action")});
    table.add({"  Last error", note_at(consumer, "last_error")});
    text += (text.empty() ? "" : "\n") + table.text();
  }
  return text.empty()
             ? "No consumers: the config has no bfd_socket, ldp_profile or [bird], and nobody subscribes.\n"
             : text;
}

}  // namespace bfdx::cli
