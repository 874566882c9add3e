#include "control/api/config_command.h"

#include <fmt/core.h>

#include <random>
#include <sstream>

#include "control/api/edit_report.h"
#include "control/registry/claims.h"

namespace bfdx {
namespace {

constexpr std::string_view kConfigHeading =
    "# What bfdxd runs now. Each secret is replaced by \"hidden-...\": put the real ones back before "
    "use.\n\n";

/// Nobody can guess it, in case the output is used as it is. It lasts, so that two outputs can be compared.
const std::string& stand_in() {
  static const std::string text = [] {
    constexpr std::string_view kLetters = "abcdefghijklmnopqrstuvwxyz0123456789";
    constexpr std::size_t kLongestMd5Key = 16;
    std::random_device random;
    std::string made = "hidden-";
    while (made.size() < kLongestMd5Key) made += kLetters[random() % kLetters.size()];
    return made;
  }();
  return text;
}

/// Gives a stand-in to each secret that a description of the config leaves out or hides.
void fill_in_secrets(std::string_view key, Value& value) {
  if (key.ends_with("community") && std::holds_alternative<std::string>(value.data))
    value.data = fmt::format("{}-{}", stand_in(), key);
  if (auto* table = std::get_if<Value::Table>(&value.data)) {
    for (auto& member : *table) fill_in_secrets(member.key, member.value);
  }
  auto* list = std::get_if<Value::List>(&value.data);
  if (list == nullptr) return;
  for (Value& item : *list) {
    fill_in_secrets({}, item);
    if (key == "keys") item.set("key", stand_in());
    if (key != "user") continue;
    item.set("auth_password", stand_in());
    item.set("priv_password", stand_in());
  }
}

/// Without what a profile has brought in and the type does not take, which a table may not say itself.
SessionOptions as_a_table_may_say(SessionOptions options, SessionType type) {
  const TypeTraits& traits = traits_of(type);
  if (!traits.takes_echo) options.echo_tx = options.echo_rx = std::nullopt;
  if (!traits.takes_min_ttl) options.min_ttl.reset();
  if (!traits.takes_demand) options.demand.reset();
  if (!traits.takes_passive) options.passive.reset();
  if (traits.partner != Partner::Peer) options.rx.reset();
  if (traits.partner != Partner::Reflector) options.remote_discr.reset();
  if (traits.on_member) options.peer_mac.reset();
  return options;
}

std::string settings_toml(Config config) {
  config.daemon.include.clear();  // What it brings is written out.
  for (LagOptions& lag : config.types.lags)
    lag.options = std::make_shared<SessionOptions>(as_a_table_may_say(*lag.options, SessionType::Micro));
  for (UnsolicitedOptions& rule : config.types.unsolicited)
    rule.options =
        std::make_shared<SessionOptions>(as_a_table_may_say(*rule.options, SessionType::SingleHop));
  Value file = write_config(config);
  fill_in_secrets({}, file);
  return format_toml(file);
}

std::string session_toml(const SessionKey& key, const SessionOptions& options) {
  Value table;
  write_session_key(key, table);
  write_session_options(as_a_table_may_say(options, key.type), Secrets::Omit, table);
  fill_in_secrets({}, table);
  Value file;
  file.set("session", Value{Value::List{std::move(table)}});
  return format_toml(file);
}

std::string as_comment(const std::string& text) {
  std::istringstream lines{text};
  std::string comment;
  for (std::string line; std::getline(lines, line);) comment += line.empty() ? "" : "# " + line + '\n';
  return comment;
}

/// What operators ask of a session. Routing daemons and the other sections ask for theirs again.
std::string operators_toml(const SessionEntry& session) {
  std::vector<Claim> operators;
  // The config's other instances are its sections that make sessions.
  std::ranges::copy_if(session.claims, std::back_inserter(operators), [](const Claim& claim) {
    return is_operator(claim.owner.kind) && claim.owner.instance == 0;
  });
  if (operators.empty()) return {};
  const SessionKey key = merge_keys(operators);
  const auto options = merge_options(operators);
  const bool amended =
      operators.size() != session.claims.size() && std::ranges::all_of(operators, is_amendment);
  if (!amended && !traits_of(key.type).on_member)
    return '\n' + session_toml(key, with_defaults(*options, key.type));
  // As a [[session]], it would ask for the default timers.
  return '\n' + as_comment(fmt::format("Set on a session of {}:\n{}", owners_of(session),
                                       session_toml(key, *options)));
}

/// Writes a few sessions in each turn of the event loop, as the client reads them.
struct ConfigText : std::enable_shared_from_this<ConfigText> {
  static constexpr int kSessionsPerTurn = 16;

  ConfigText(const Registry& all, std::shared_ptr<Client> asker) : registry{all}, client{std::move(asker)} {}

  /// Within the reply's one JSON string.
  void write(std::string text) const {
    const std::string quoted = format_json({std::move(text)});
    client->reply_in_part(std::string_view{quoted}.substr(1, quoted.size() - 2));
  }

  void step() {
    auto next = registry.sessions().upper_bound(visited);
    for (int i = 0; i < kSessionsPerTurn && next != registry.sessions().end(); ++i, ++next) {
      write(operators_toml(next->second));
      visited = next->first;
    }
    if (next == registry.sessions().end()) return client->reply_json("\"}");
    client->when_drained([self = shared_from_this()] { self->step(); });
  }

  const Registry& registry;
  std::shared_ptr<Client> client;
  SessionIndex visited = 0;
};

}  // namespace

void add_config_command(CommandTable& commands, const Config& config, const Registry& registry) {
  commands.add("show config", [&](Section& request, const std::shared_ptr<Client>& client) {
    request.finish();
    const auto text = std::make_shared<ConfigText>(registry, client);
    client->reply_in_part(R"({"toml":")");
    text->write(std::string{kConfigHeading} + settings_toml(config));
    text->step();
  });
}

}  // namespace bfdx
