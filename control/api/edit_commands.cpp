#include "control/api/commands.h"
#include "control/api/edit_checks.h"
#include "control/api/session_selector.h"
#include "control/registry/claims.h"

namespace bfdx {
namespace {

constexpr Owner kApi{OwnerKind::Api};

/// An override lasts until it is taken back, or its setting is. With nothing named, `wanted` is for them all.
void settle_overrides(SessionOptions& options, SettingSet named, std::optional<bool> wanted) {
  const SettingSet given = given_settings(options);
  const SettingSet meant = named != 0 ? named : given;
  SettingSet overrides = options.overrides.value_or(0);
  if (wanted) overrides = *wanted ? overrides | meant : overrides & ~meant;
  overrides &= given;
  options.overrides = overrides != 0 ? std::optional{overrides} : std::nullopt;
}

class Editor {
 public:
  Editor(const Config& config, const Registry& registry, OperatorSessions& sessions)
      : config_{config}, registry_{registry}, sessions_{sessions} {}

  void add(Section& request, const std::shared_ptr<Client>& client) const {
    const SessionRequest session = as_added(read_session(request, config_.scope()));
    const SessionEntry* existing = check_addition(session, registry_);
    const Edit edit{existing != nullptr ? existing->options : nullptr, given_settings(*session.options)};
    put(session, edit, client);
  }

  void set(Section& request, const std::shared_ptr<Client>& client) const {
    const SessionSelector selector{request, config_.ports, registry_};
    const auto unset = request.texts("unset").value_or(std::vector<std::string>{});
    const auto profile = request.text("profile");
    const auto insist = request.flag("override");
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
    options.added = ours != nullptr && ours->options->added;
    Edit edit{session.options, given_settings(*wanted.options)};
    for (const std::string& name : unset) edit.named |= setting_bit(name);
    settle_overrides(options, edit.named, insist);
    wanted.options = std::make_shared<const SessionOptions>(std::move(options));
    wanted.amends_config = ours != nullptr ? ours->amends_config : is_configured(session);
    put(wanted, edit, client);
  }

  void remove(Section& request, const std::shared_ptr<Client>& client) const {
    const SessionSelector selector{request, config_.ports, registry_};
    request.finish();
    if (selector.find_one() == nullptr && !selector.peer().empty() &&
        sessions_.remove_dormant(selector.peer(), answer(client, {}, {}, 0))) {
      return;
    }
    const SessionEntry& session = selector.one();
    check_deletion(session);
    sessions_.remove(kApi.kind, session.index(), answer(client, {session.options}, {}, session.index()));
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

  void put(const SessionRequest& session, const Edit& edit, const std::shared_ptr<Client>& client) const {
    sessions_.put(kApi.kind, session, OperatorSessions::Storage::Kept, 0,
                  answer(client, edit, session.key, 0));
  }

  /// The session is known by `index` or, if that is zero, by `key`.
  OperatorSessions::Done answer(const std::shared_ptr<Client>& client, const Edit& edit,
                                const SessionKey& key, SessionIndex index) const {
    return [&registry = registry_, client, edit, key, index](const std::string& error) {
      if (!error.empty()) return client->refuse(kNotStored + error);
      const SessionEntry* session = key.peer.empty() ? registry.find(index) : registry.find(key);
      client->reply(report_edit(edit, index, session, registry));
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
