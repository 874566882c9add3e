#include <fmt/format.h>

#include "control/api/commands.h"
#include "control/api/explain.h"
#include "control/api/session_selector.h"
#include "control/registry/claims.h"
#include "control/registry/key_checks.h"

namespace bfdx {
namespace {

constexpr Owner kApi{OwnerKind::Api};

std::string owners_of(const SessionEntry& session) {
  std::vector<std::string_view> names;
  names.reserve(session.claims.size());
  for (const Claim& claim : session.claims) names.push_back(name_of(claim.owner.kind));
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return fmt::format("{}", fmt::join(names, ", "));
}

/// What an operator would not expect of a shared session: that it stays, or ignores some of what was asked.
std::string note_on(const SessionEntry* session) {
  if (session == nullptr) return {};
  const Claim* ours = session->claim_of(kApi);
  if (ours == nullptr) return "the session goes on for its other owners: " + owners_of(*session);
  if (session->claims.size() == 1) return {};

  Value asked{Value::Table{}};
  Value running;
  write_session_options(*ours->options, Secrets::Include, asked);
  write_session_options(*session->options, Secrets::Include, running);
  std::vector<std::string> overruled;
  for (const auto& [key, value] : std::get<Value::Table>(asked.data)) {
    if (format_json(value) != format_json(*running.find(key))) overruled.push_back(key);
  }
  std::string note = "the session is shared by " + owners_of(*session);
  if (!overruled.empty()) note += fmt::format("; another owner decides {}", fmt::join(overruled, ", "));
  return note;
}

class Editor {
 public:
  Editor(const Config& config, const Registry& registry, OperatorSessions& sessions)
      : config_{config}, registry_{registry}, sessions_{sessions} {}

  void add(Section& request, const std::shared_ptr<Client>& client) const {
    const SessionRequest session = read_session(request, config_.scope());
    require_place(registry_, session.key);
    const SessionEntry* existing = registry_.find(session.key);
    const Claim* ours = existing == nullptr ? nullptr : existing->claim_of(kApi);
    if (ours != nullptr && *ours->options != *session.options) {
      throw InputError{fmt::format("session {} to {} was added with other settings; change it with set",
                                   existing->index(), to_string(session.key.peer))};
    }
    put(session, client);
  }

  void set(Section& request, const std::shared_ptr<Client>& client) const {
    const SessionSelector selector{request, config_.ports, registry_};
    const auto unset = request.texts("unset").value_or(std::vector<std::string>{});
    const auto profile = request.text("profile");
    const SessionOptions changes = read_session_options(request);
    request.finish();
    const SessionEntry& session = selector.one();
    const Claim* ours = session.claim_of(kApi);

    // As one table, so that the result is checked as a whole, by the rules for any session.
    Value table;
    const SessionKey key = key_to_join(registry_, session, kApi);
    // Where it runs now, in case a change needs an interface.
    write_session_key(key.interface.empty() ? session.key : key, table);
    write_session_options(changes, Secrets::Include, table);
    if (profile) table.set("profile", *profile);
    Section checked{table, "the request"};
    SessionRequest wanted = read_session(checked, config_.scope());

    wanted.key = key;
    // A stored session with peer_mac must name its interface.
    if (key.interface.empty() && wanted.options->peer_mac) wanted.key = session.key;
    SessionOptions options = *wanted.options;
    options.inherit(without(ours != nullptr ? *ours->options : SessionOptions{}, unset));
    wanted.options = std::make_shared<const SessionOptions>(std::move(options));
    wanted.amends_config =
        ours != nullptr ? ours->amends_config : session.claim_of({OwnerKind::Config}) != nullptr;
    put(wanted, client);
  }

  void remove(Section& request, const std::shared_ptr<Client>& client) const {
    const SessionSelector selector{request, config_.ports, registry_};
    request.finish();
    if (selector.find_one() == nullptr && !selector.peer().empty() &&
        sessions_.remove_dormant(selector.peer(), answer(client, {}, 0))) {
      return;
    }
    const SessionEntry& session = selector.one();
    if (session.claim_of(kApi) == nullptr) {
      throw InputError{
          fmt::format("session {} belongs to {}; remove it there, or stop it with set and shutdown",
                      session.index(), owners_of(session))};
    }
    sessions_.remove(kApi.kind, session.index(), answer(client, {}, session.index()));
  }

 private:
  static SessionOptions without(const SessionOptions& options, const std::vector<std::string>& keys) {
    Value table{Value::Table{}};
    write_session_options(options, Secrets::Include, table);
    for (const std::string& key : keys) table.set(key, Value{});
    Section section{table, "unset"};
    SessionOptions rest = read_session_options(section);
    section.finish();
    return rest;
  }

  void put(const SessionRequest& session, const std::shared_ptr<Client>& client) const {
    sessions_.put(kApi.kind, session, OperatorSessions::Storage::Kept, 0, answer(client, session.key, 0));
  }

  /// The session is known by `index` or, if that is zero, by `key`.
  OperatorSessions::Done answer(const std::shared_ptr<Client>& client, const SessionKey& key,
                                SessionIndex index) const {
    return [&registry = registry_, client, key, index](const std::string& error) {
      if (!error.empty())
        return client->refuse("the change is in force, but will not outlive a restart: " + error);
      const SessionEntry* session = key.peer.empty() ? registry.find(index) : registry.find(key);
      Value result;
      result.set("index", session != nullptr ? session->index() : index);
      std::string note = note_on(session);
      if (const Interval floor = session == nullptr ? Interval{} : registry.slowed_to(*session); floor != 0us)
        note += fmt::format("{}{}. {}", note.empty() ? "" : "; ", explain_slowed(*session, floor),
                            registry.load_advice());
      result.set("note", note);
      client->reply(result);
    };
  }

  const Config& config_;
  const Registry& registry_;
  OperatorSessions& sessions_;
};

}  // namespace

void add_edit_commands(CommandTable& commands, const Config& config, const Registry& registry,
                       OperatorSessions& sessions) {
  const Editor editor{config, registry, sessions};
  commands.add("add", std::bind_front(&Editor::add, editor));
  commands.add("set", std::bind_front(&Editor::set, editor));
  commands.add("delete", std::bind_front(&Editor::remove, editor));
}

}  // namespace bfdx
