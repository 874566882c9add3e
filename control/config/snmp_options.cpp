#include "control/config/snmp_options.h"

#include <fmt/format.h>

#include <charconv>

#include "control/base/text.h"
#include "control/base/units.h"

namespace bfdx {
namespace {

using std::chrono::milliseconds;

constexpr std::size_t kLongestUserName = 32;  // RFC 3414, usmUserName
constexpr std::size_t kShortestPassword = 8;  // RFC 3414 11.2
constexpr std::size_t kLongestWord = 128;
constexpr std::size_t kLongestRoot = 32;
constexpr std::size_t kLongestSocketPath = 107;

/// The message never quotes the value, which may be a secret.
std::string read_text(Section& section, std::string_view key, std::size_t shortest = 1,
                      std::size_t longest = kLongestWord) {
  const auto text = section.text(key);
  if (!text) return {};
  if (text->size() < shortest || text->size() > longest)
    section.fail(key, fmt::format("{} must be {} to {} bytes long", key, shortest, longest));
  if (std::ranges::any_of(*text, [](unsigned char each) { return each < ' '; }))
    section.fail(key, fmt::format("{} must not hold control characters", key));
  return *text;
}

/// net-snmp would take a port that is out of range modulo 65536, and resolves the rest when it starts.
void check_endpoint(const Section& section, std::string_view key, std::string_view address) {
  const std::string_view last = address.substr(address.rfind(':') + 1);
  std::uint16_t port = 0;
  const bool numeric = last.find_first_not_of("0123456789") == last.npos;
  const bool in_range = std::from_chars(last.begin(), last.end(), port).ec == std::errc{} && port != 0;
  if ((numeric && !in_range) || address.find_first_of(" ,") != address.npos)
    section.fail(key,
                 fmt::format("\"{}\" is not an address such as \"udp:127.0.0.1:161\"", printable(address)));
}

void read_transport(Section& section, mib::AgentOptions& options) {
  options.listen = read_text(section, "listen");
  options.agentx = read_text(section, "agentx", 1, kLongestSocketPath);
  if (!options.listen.empty()) check_endpoint(section, "listen", options.listen);
  options.trap_sinks = section.texts("trap_sinks").value_or(options.trap_sinks);
  for (const std::string& sink : options.trap_sinks) {
    check_endpoint(section, "trap_sinks", sink);
    if (const std::string name = lower_case(sink);
        name.starts_with("tcp") || name.starts_with("unix") || name.starts_with('/'))
      section.fail("trap_sinks", "traps go only over UDP, where a receiver cannot hold up the agent");
  }
}

mib::User read_user(Section& section) {
  mib::User user{
      .name = read_text(section, "name", 1, kLongestUserName),
      .auth = std::string{mib::kAuthProtocols[section.choice("auth", mib::kAuthProtocols).value_or(0)]},
      .auth_password = read_text(section, "auth_password", kShortestPassword),
      .priv = std::string{mib::kPrivProtocols[section.choice("priv", mib::kPrivProtocols).value_or(0)]},
      .priv_password = read_text(section, "priv_password", kShortestPassword),
      .write = section.flag("write").value_or(false),
  };
  section.finish();
  if (user.name.empty() || user.auth_password.empty() || user.priv_password.empty())
    section.fail("name", "an SNMP user needs name, auth_password and priv_password");
  if (user.name.starts_with('-')) section.fail("name", "net-snmp takes no user name that starts with \"-\"");
  return user;
}

void read_access(Section& section, mib::AgentOptions& options) {
  options.community = read_text(section, "community");
  options.write_community = read_text(section, "write_community");
  options.trap_community = read_text(section, "trap_community");
  if (options.trap_community.empty())
    options.trap_community = options.community.empty() ? "public" : options.community;
  const auto has_user = [&](const std::string& name) {
    return std::ranges::find(options.users, name, &mib::User::name) != options.users.end();
  };
  for (Section& each : section.tables("user")) {
    mib::User user = read_user(each);
    if (has_user(user.name))
      each.fail("name", fmt::format("there is already a user \"{}\"", printable(user.name)));
    options.users.push_back(std::move(user));
  }
  options.trap_user = read_text(section, "trap_user");
  if (!options.trap_user.empty() && !has_user(options.trap_user))
    section.fail("trap_user", fmt::format("no [[snmp.user]] is called \"{}\"", printable(options.trap_user)));
}

void move_roots(Section& section, mib::PerModule<mib::OidList>& roots) {
  // The agent's own groups: system, and snmpModules.
  const std::array<mib::OidList, 2> taken{{{1, 3, 6, 1, 2, 1, 1}, {1, 3, 6, 1, 6, 3}}};
  std::vector<mib::ModuleId> moved;
  for (const mib::ModuleId id : mib::kModules) {
    const auto text = mib::is_published(id) ? std::nullopt : section.text(name_of(id));
    if (!text) continue;
    const auto root = mib::parse_oid(*text);
    if (!root || root->size() > kLongestRoot)
      section.fail(name_of(id),
                   fmt::format("\"{}\" is not an OID such as \"1.3.6.1.4.1.2636.5.3.1\"", printable(*text)));
    roots[id] = *root;
    moved.push_back(id);
  }
  section.finish();
  for (const mib::ModuleId id : moved) {
    const auto overlaps = [&](const mib::OidList& other) {
      return &other != &roots[id] &&
             (mib::starts_with(other, roots[id]) || mib::starts_with(roots[id], other));
    };
    if (std::ranges::any_of(roots, overlaps) || std::ranges::any_of(taken, overlaps))
      section.fail(name_of(id), fmt::format("the root of {} overlaps another module", name_of(id)));
  }
}

void read_modules(Section& section, mib::AgentOptions& options) {
  if (auto roots = section.table("roots")) move_roots(*roots, options.roots);
  for (const std::string& name : section.texts("disable").value_or(std::vector<std::string>{})) {
    const auto* id = std::ranges::find(mib::kModules, name, [](mib::ModuleId each) { return name_of(each); });
    if (id == mib::kModules.end())
      section.fail("disable", fmt::format("\"{}\" is not one of {}", printable(name),
                                          fmt::join(mib::kModuleNames, ", ")));
    options.roots[*id].clear();
  }
}

void read_polling(Section& section, mib::AgentOptions& options) {
  const auto interval = [&](std::string_view key, milliseconds fallback) {
    return std::chrono::ceil<milliseconds>(section.duration(key, 100ms, 1h).value_or(fallback));
  };
  options.poll_interval = interval("poll_interval", options.poll_interval);
  options.path_interval = interval("path_interval", options.path_interval);
  options.max_paths = section.number("max_paths", 0, mib::kLargestPathTable).value_or(0);
}

}  // namespace

std::optional<mib::AgentOptions> read_snmp_options(Section& file) {
  auto section = file.table("snmp");
  if (!section) return std::nullopt;
  mib::AgentOptions options;
  read_transport(*section, options);
  read_access(*section, options);
  read_modules(*section, options);
  read_polling(*section, options);
  options.notifications = section->flag("notifications").value_or(false);
  options.write_routing = section->flag("write_routing").value_or(false);
  options.contact = read_text(*section, "contact", 0, UINT8_MAX);
  options.location = read_text(*section, "location", 0, UINT8_MAX);
  section->finish();
  if (!options.listen.empty() && !options.agentx.empty())
    section->fail("agentx", "[snmp] takes listen or agentx, not both");
  if (options.listen.empty() && options.agentx.empty()) options.listen = "udp:127.0.0.1:161";
  return options;
}

void describe_snmp_options(const mib::AgentOptions& options, Value& file) {
  Value section;
  const auto set_if_given = [&](std::string_view key, std::string_view text, bool secret = false) {
    if (!text.empty()) section.set(key, secret ? "(hidden)" : text);
  };
  set_if_given("listen", options.listen);
  set_if_given("agentx", options.agentx);
  set_if_given("community", options.community, true);
  set_if_given("write_community", options.write_community, true);
  set_if_given("trap_user", options.trap_user);
  set_if_given("contact", options.contact);
  set_if_given("location", options.location);
  section.set("notifications", options.notifications);
  section.set("write_routing", options.write_routing);
  section.set("poll_interval", format_duration(options.poll_interval));
  section.set("path_interval", format_duration(options.path_interval));
  section.set("max_paths", options.max_paths);

  Value::List sinks;
  for (const std::string& sink : options.trap_sinks) sinks.push_back({sink});
  section.set("trap_sinks", {sinks});

  Value::List disabled;
  Value roots{Value::Table{}};
  for (const mib::ModuleId id : mib::kModules) {
    if (!options.serves(id)) disabled.push_back({std::string{name_of(id)}});
    if (options.serves(id) && !mib::is_published(id))
      roots.set(name_of(id), mib::format_oid(options.roots[id]));
  }
  section.set("disable", {disabled});
  section.set("roots", roots);

  Value::List users;
  for (const mib::User& user : options.users) {
    Value& each = users.emplace_back();
    each.set("name", user.name);
    each.set("auth", user.auth);
    each.set("priv", user.priv);
    each.set("write", user.write);
  }
  if (!users.empty()) section.set("user", {users});
  file.set("snmp", section);
}

}  // namespace bfdx
