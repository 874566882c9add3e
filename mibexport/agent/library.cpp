#include "mibexport/agent/library.h"

#include "mibexport/agent/listener.h"
#include "mibexport/agent/net_snmp.h"

namespace bfdx::mib {
namespace {

constexpr const char* kApplication = "bfdx";

// net-snmp frees the argument of each callback when it shuts down, so this cannot be passed as one.
const Sources* log_sources = nullptr;

int forward_log(int /*major*/, int /*minor*/, void* message, void* /*argument*/) {
  std::string_view line{static_cast<const snmp_log_message*>(message)->msg};
  line = line.substr(0, line.find('\n'));
  if (line.starts_with("registering pdu failed"))
    line = "the master refused a module: if another subagent serves it, list it under disable in [snmp]";
  if (!line.empty()) log_sources->log(true, line);
  return 0;
}

/// net-snmp takes an engine time below the last that it read for a wrap, and counts a boot. Let that happen
/// before it is told the true count.
int forget_engine_time(int /*major*/, int /*minor*/, void* /*unused*/, void* /*argument*/) {
  snmpv3_local_snmpEngineTime();
  return 0;
}

/// A shutdown keeps these, the role of subagent among them.
void clear_flags_and_numbers() {
  for (int store = 0; store < NETSNMP_DS_MAX_IDS; ++store) {
    for (int which = 0; which < NETSNMP_DS_MAX_SUBIDS; ++which) {
      netsnmp_ds_set_boolean(store, which, 0);
      netsnmp_ds_set_int(store, which, 0);
    }
  }
}

void configure(std::string line) { netsnmp_config_remember(line.data()); }

std::string in_quotes(std::string_view text) {
  std::string word = "\"";
  for (const char each : text) {
    if (each == '"' || each == '\\') word += '\\';
    word += each;
  }
  return word + '"';
}

std::string user_line(const User& user, const std::string& option) {
  std::string priv = user.priv;
  if (priv.ends_with('c')) std::erase(priv, '-');  // As net-snmp spells Cisco's.
  return "createUser " + option + in_quotes(user.name) + ' ' + user.auth + ' ' +
         in_quotes(user.auth_password) + ' ' + priv + ' ' + in_quotes(user.priv_password);
}

class Descriptors {
 public:
  Descriptors() { netsnmp_large_fd_set_init(&set_, FD_SETSIZE); }
  ~Descriptors() { netsnmp_large_fd_set_cleanup(&set_); }
  Descriptors(const Descriptors&) = delete;
  Descriptors& operator=(const Descriptors&) = delete;
  netsnmp_large_fd_set* get() { return &set_; }

 private:
  netsnmp_large_fd_set set_{};
};

/// net-snmp has a line of its own for each transport.
std::vector<std::pair<std::string_view, std::string>> community_sources(std::span<const SourcePrefix> allow) {
  std::vector<std::pair<std::string_view, std::string>> sources{{"com2secunix", "default"}};
  if (allow.empty()) sources.insert(sources.end(), {{"com2sec", "default"}, {"com2sec6", "default"}});
  for (const SourcePrefix& prefix : allow)
    sources.emplace_back(prefix.network.family() == Family::V4 ? "com2sec" : "com2sec6",
                         prefix.length == 0 ? "default" : prefix.text());
  return sources;
}

}  // namespace

Library::Library(const AgentOptions& options, const Sources& sources) : options_{options}, sources_{sources} {
  log_sources = &sources;
  snmp_register_callback(SNMP_CALLBACK_LIBRARY, SNMP_CALLBACK_LOGGING, forward_log, nullptr);
  netsnmp_register_loghandler(NETSNMP_LOGHANDLER_CALLBACK, LOG_WARNING);

  for (const int flag : {NETSNMP_DS_LIB_DONT_READ_CONFIGS, NETSNMP_DS_LIB_DONT_PERSIST_STATE,
                         NETSNMP_DS_LIB_DISABLE_PERSISTENT_LOAD, NETSNMP_DS_LIB_DISABLE_PERSISTENT_SAVE,
                         NETSNMP_DS_LIB_ALARM_DONT_USE_SIG}) {
    netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, flag, 1);
  }
  for (const int flag : {NETSNMP_DS_AGENT_NO_CONNECTION_WARNINGS, NETSNMP_DS_AGENT_DISABLE_PERL,
                         NETSNMP_DS_AGENT_DONT_LOG_TCPWRAPPERS_CONNECTS}) {
    netsnmp_ds_set_boolean(NETSNMP_DS_APPLICATION_ID, flag, 1);
  }
  // It makes a folder for certificates there, whatever it is told.
  if (!sources.state_dir.empty()) set_persistent_directory((sources.state_dir + "/net-snmp").c_str());
  set_configuration_directory("");
  netsnmp_set_mib_directory("");
  configure("mibs :");

  if (!options.agentx.empty()) {
    netsnmp_enable_subagent();
    netsnmp_ds_set_string(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_X_SOCKET, options.agentx.c_str());
  }
  if (init_agent(kApplication) != 0) throw std::runtime_error{"net-snmp did not start: see the log"};
}

Library::~Library() {
  snmp_shutdown(kApplication);
  shutdown_agent();
  clear_flags_and_numbers();
}

void Library::set_identity() const {
  if (sources_.identity.id.empty()) return;
  snmp_register_callback(SNMP_CALLBACK_LIBRARY, SNMP_CALLBACK_PRE_READ_CONFIG, forget_engine_time, nullptr);
  configure("exactEngineID 0x" + sources_.identity.id);
  configure("oldEngineID 0x" + sources_.identity.id);
  configure("engineBoots " + std::to_string(sources_.identity.boots - 1));  // net-snmp counts this start.
}

std::vector<std::string> Library::community_lines(const std::string& context) const {
  std::vector<std::string> lines;
  const std::string option = context.empty() ? " " : " -Cn " + context + ' ';
  for (const auto& [group, community] :
       {std::pair{"writers", &options_.write_community}, std::pair{"readers", &options_.community}}) {
    if (community->empty()) continue;
    const std::string secret = in_quotes(context.empty() ? *community : *community + '@' + context);
    for (const auto& [keyword, source] : community_sources(options_.allow))
      lines.push_back(std::string{keyword}
                          .append(option)
                          .append("community:")
                          .append(group)
                          .append(" ")
                          .append(source)
                          .append(" ")
                          .append(secret));
  }
  return lines;
}

void Library::grant_context(const std::string& context) const {
  if (!options_.agentx.empty()) return;
  for (std::string& line : community_lines(context)) netsnmp_config(line.data());
}

void Library::grant_access() const {
  configure("view all included .1");
  configure("view all included .0");
  configure("view all included .2");
  for (const std::string& line : community_lines("")) configure(line);
  for (const char* model : {"v1", "v2c"}) {
    configure(std::string{"group writers "} + model + " community:writers");
    configure(std::string{"group readers "} + model + " community:readers");
  }
  configure(R"(access readers "" any noauth prefix all none none)");
  configure(R"(access writers "" any noauth prefix all all none)");

  for (const User& user : options_.users) {
    configure(user_line(user, ""));
    configure((user.write ? "group writingUsers usm " : "group readingUsers usm ") + in_quotes(user.name));
  }
  configure(R"(access readingUsers "" usm priv prefix all none none)");
  configure(R"(access writingUsers "" usm priv prefix all all none)");
  netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_DISABLE_V3, options_.users.empty() ? 1 : 0);
}

void Library::add_remote_user(const User& user, Bytes engine) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string option = "-e 0x";
  for (const std::size_t octet : engine) option.append({kDigits[octet / 16], kDigits[octet % 16]});
  netsnmp_config(user_line(user, option + ' ').data());
}

void Library::start() {
  set_identity();
  if (!options_.agentx.empty()) {
    init_snmp(kApplication);
    return;
  }
  grant_access();
  init_snmp(kApplication);
  netsnmp_set_agent_uptime(std::chrono::duration_cast<std::chrono::duration<u_long, std::centi>>(
                               std::chrono::steady_clock::now() - sources_.started)
                               .count());
  if (!options_.has_managers()) {
    sources_.log(true, "not listening: [snmp] has no community and no user");
    return;
  }
  // Not init_master_agent(), which would also listen for SMUX.
  for (const std::string& address : options_.listen) listen_on(address);
}

void Library::serve_until(Instant deadline, int doorbell) {
  Descriptors readable;
  int count = doorbell + 1;
  if (doorbell != kNoDoorbell) NETSNMP_LARGE_FD_SET(doorbell, readable.get());
  const auto wait = std::chrono::ceil<std::chrono::microseconds>(
      std::clamp<Duration>(deadline - std::chrono::steady_clock::now(), 0s, 1h));
  timeval timeout{wait / 1s, (wait % 1s).count()};
  timeval library_timeout{};
  int library_is_idle = 1;
  snmp_select_info2(&count, readable.get(), &library_timeout, &library_is_idle);
  if (library_is_idle == 0 && timercmp(&library_timeout, &timeout, <)) timeout = library_timeout;

  const int ready = netsnmp_large_fd_set_select(count, readable.get(), nullptr, nullptr, &timeout);
  if (ready > 0) snmp_read2(readable.get());
  if (library_is_idle == 0) snmp_timeout();
  run_alarms();
  netsnmp_check_outstanding_agent_requests();
}

}  // namespace bfdx::mib
