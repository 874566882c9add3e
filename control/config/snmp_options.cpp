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
  const bool garbled =
      std::ranges::any_of(address, [](unsigned char each) { return each <= ' ' || each == ','; });
  if ((numeric && !in_range) || garbled || address.size() > 2 * kLongestWord)
    section.fail(key,
                 fmt::format("\"{}\" is not an address such as \"udp:127.0.0.1:161\"", printable(address)));
}

/// One address, or a list.
std::vector<std::string> read_listen(Section& section) {
  std::vector<std::string> addresses;
  try {
    if (auto one = section.text("listen")) addresses = {*one};
  } catch (const InputError&) {
    addresses = section.texts("listen").value_or(addresses);
    if (addresses.empty()) section.fail("listen", "listen needs an address");
  }
  for (const std::string& address : addresses) {
    check_endpoint(section, "listen", address);
    if (std::ranges::count(addresses, address) > 1)
      section.fail("listen", fmt::format("listen has \"{}\" twice", printable(address)));
  }
  return addresses;
}

std::vector<std::string> read_sinks(Section& section, std::string_view key) {
  auto sinks = section.texts(key).value_or(std::vector<std::string>{});
  for (const std::string& sink : sinks) {
    check_endpoint(section, key, sink);
    if (const std::string name = lower_case(sink);
        name.starts_with("tcp:") || name.starts_with("tcp6:") || name.starts_with("tcpv6:") ||
        name.starts_with("tcpipv6:") || name.starts_with("unix:") || name.starts_with('/'))
      section.fail(key, "traps and informs go only over UDP, where a receiver cannot hold up the agent");
  }
  return sinks;
}

void read_transport(Section& section, mib::AgentOptions& options) {
  options.listen = read_listen(section);
  options.agentx = read_text(section, "agentx", 1, kLongestSocketPath);
  options.trap_sinks = read_sinks(section, "trap_sinks");
  options.inform_sinks = read_sinks(section, "inform_sinks");
}

mib::SourcePrefix read_source(const Section& section, std::string_view text) {
  const std::size_t slash = std::min(text.find('/'), text.size());
  const IpAddress network = IpAddress::parse(text.substr(0, slash)).value_or(IpAddress{});
  const auto bits = static_cast<unsigned>(8 * network.bytes().size());
  unsigned length = bits;
  bool readable = !network.empty();
  if (slash != text.size()) {
    const auto [end, error] = std::from_chars(text.begin() + slash + 1, text.end(), length);
    readable &= error == std::errc{} && end == text.end() && length <= bits;
  }
  if (!readable)
    section.fail("allow", fmt::format("\"{}\" is not a prefix such as \"192.0.2.0/24\"", printable(text)));
  const mib::SourcePrefix prefix{network.masked(length), length};
  if (prefix.network != network)
    section.fail("allow", fmt::format("\"{}\" has host bits set: write \"{}\"", text, prefix.text()));
  return prefix;
}

std::optional<mib::OidList> read_oid(Section& section, std::string_view key) {
  const auto text = section.text(key);
  if (!text) return std::nullopt;
  auto oid = mib::parse_oid(*text);
  if (!oid || oid->size() > kLongestRoot)
    section.fail(key,
                 fmt::format("\"{}\" is not an OID such as \"1.3.6.1.4.1.2636.5.3.1\"", printable(*text)));
  return oid;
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
  if (const auto sources = section.texts("allow")) {
    if (sources->empty()) section.fail("allow", "allow needs a prefix; without the key, any source may ask");
    for (const std::string& text : *sources) options.allow.push_back(read_source(section, text));
  }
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

std::vector<mib::ModuleId> read_module_names(Section& section, std::string_view key) {
  std::vector<mib::ModuleId> ids;
  for (const std::string& name : section.texts(key).value_or(std::vector<std::string>{})) {
    const mib::ModuleTraits* module = mib::module_named(name);
    if (module == nullptr) {
      std::vector<std::string_view> names;
      std::ranges::transform(mib::kModuleTraits, std::back_inserter(names), &mib::ModuleTraits::name);
      section.fail(key, fmt::format("\"{}\" is not one of {}", printable(name), fmt::join(names, ", ")));
    }
    ids.push_back(module->id);
  }
  return ids;
}

void move_roots(Section& section, mib::AgentOptions& options) {
  // The agent's own groups: system, snmp and snmpModules.
  const std::array<mib::OidList, 3> taken{
      {{1, 3, 6, 1, 2, 1, 1}, {1, 3, 6, 1, 2, 1, 11}, {1, 3, 6, 1, 6, 3}}};
  auto& roots = options.roots;
  std::vector<mib::ModuleId> moved;
  for (const mib::ModuleId id : mib::kModules) {
    const auto root = traits_of(id).movable ? read_oid(section, name_of(id)) : std::nullopt;
    if (!root || !options.serves(id)) continue;
    roots[id] = *root;
    moved.push_back(id);
  }
  section.finish();
  for (const mib::ModuleId id : moved) {
    const auto overlaps = [&](const mib::OidList& other) {
      return &other != &roots[id] && !other.empty() &&
             (mib::starts_with(other, roots[id]) || mib::starts_with(roots[id], other));
    };
    if (std::ranges::any_of(roots, overlaps) || std::ranges::any_of(taken, overlaps))
      section.fail(name_of(id), fmt::format("the root of {} overlaps another module", name_of(id)));
  }
}

void read_modules(Section& section, mib::AgentOptions& options) {
  const auto enabled = read_module_names(section, "enable");
  for (const mib::ModuleId id : enabled) options.roots[id] = mib::usual_root(id);
  for (const mib::ModuleId id : read_module_names(section, "disable")) options.roots[id].clear();
  for (const mib::ModuleId id : enabled) {
    const mib::ModuleId needed = traits_of(id).part_of.value_or(id);
    if (!options.serves(needed))
      section.fail("enable",
                   fmt::format("{} cannot be enabled while disable has {}", name_of(id), name_of(needed)));
  }
  if (auto roots = section.table("roots")) move_roots(*roots, options);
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
  options.object_id = read_oid(*section, "object_id").value_or(options.object_id);
  section->finish();
  if (!options.listen.empty() && !options.agentx.empty())
    section->fail("agentx", "[snmp] takes listen or agentx, not both");
  if (options.listen.empty() && options.agentx.empty()) options.listen = {"udp:127.0.0.1:161"};
  return options;
}

void describe_snmp_options(const mib::AgentOptions& options, Value& file) {
  Value section;
  const auto set_if_given = [&](std::string_view key, std::string_view text, bool secret = false) {
    if (!text.empty()) section.set(key, secret ? "(hidden)" : text);
  };
  const auto set_list = [&](std::string_view key, const std::vector<std::string>& texts) {
    Value::List list;
    for (const std::string& text : texts) list.push_back({text});
    section.set(key, {list});
  };
  if (options.listen.size() == 1) section.set("listen", options.listen.front());
  if (options.listen.size() > 1) set_list("listen", options.listen);
  set_if_given("agentx", options.agentx);
  set_if_given("community", options.community, true);
  set_if_given("write_community", options.write_community, true);
  set_if_given("trap_user", options.trap_user);
  set_if_given("contact", options.contact);
  set_if_given("location", options.location);
  set_if_given("object_id", mib::format_oid(options.object_id));
  section.set("notifications", options.notifications);
  section.set("write_routing", options.write_routing);
  section.set("poll_interval", format_duration(options.poll_interval));
  section.set("path_interval", format_duration(options.path_interval));
  section.set("max_paths", options.max_paths);

  set_list("trap_sinks", options.trap_sinks);
  set_list("inform_sinks", options.inform_sinks);
  std::vector<std::string> sources;
  std::ranges::transform(options.allow, std::back_inserter(sources), &mib::SourcePrefix::text);
  if (!sources.empty()) set_list("allow", sources);

  std::vector<std::string> enabled;
  std::vector<std::string> disabled;
  Value roots{Value::Table{}};
  for (const mib::ModuleTraits& module : mib::kModuleTraits) {
    const bool served = options.serves(module.id);
    if (served == (module.origin == mib::Origin::Foreign))
      (served ? enabled : disabled).emplace_back(module.name);
    if (served && module.movable) roots.set(module.name, mib::format_oid(options.roots[module.id]));
  }
  set_list("enable", enabled);
  set_list("disable", disabled);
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
