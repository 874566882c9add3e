#include "control/api/strangers_command.h"

namespace bfdx {

void add_strangers_command(CommandTable& commands, const Strangers& strangers) {
  commands.add("show strangers", [&strangers](Section& request, const std::shared_ptr<Client>& client) {
    request.finish();
    const Instant now = std::chrono::steady_clock::now();
    Value::List list;
    for (const auto& [key, stranger] : strangers.all()) {
      const Envelope& envelope = stranger.last.envelope;
      Value& object = list.emplace_back();
      object.set("source", to_string(key.source));
      object.set("destination", to_string(key.destination));
      object.set("interface", stranger.interface);
      object.set("vlan", envelope.vlan);
      object.set("vrf", stranger.vrf);
      object.set("udp_port", key.udp_port);
      object.set("ttl", envelope.ttl);
      object.set("reason", name_of(stranger.last.reason));
      object.set("packets", stranger.packets);
      object.set("age_us", (now - stranger.last.at) / 1us);
    }
    client->reply({std::move(list)});
  });
}

}  // namespace bfdx
