#include "control/config/config.h"

#include <fmt/core.h>
#include <grp.h>

#include <algorithm>
#include <functional>
#include <list>
#include <ostream>

#include "control/base/text.h"
#include "control/base/units.h"
#include "control/config/config_files.h"
#include "control/config/port_fields.h"
#include "control/config/session_text.h"
#include "control/model/session_map.h"
#include "dataplane/status/worker_record.h"

namespace bfdx {
namespace {

constexpr std::int64_t kMostSessions = 4'000'000;
constexpr std::size_t kMostProfiles = 500'000;
constexpr std::int64_t kHighestCpu = 1023;

std::vector<unsigned> read_workers(Section& section) {
  const auto cpus = section.numbers("workers", 0, kHighestCpu);
  if (!cpus) return {};
  if (cpus->empty() || cpus->size() > kMaxWorkers) {
    section.fail("workers", fmt::format("workers must list 1 to {} CPU numbers", kMaxWorkers));
  }
  std::vector<unsigned> workers;
  for (const std::int64_t cpu : *cpus) {
    if (std::ranges::count(*cpus, cpu) > 1)
      section.fail("workers", fmt::format("CPU {} is listed twice", cpu));
    workers.push_back(static_cast<unsigned>(cpu));
  }
  return workers;
}

gid_t group_id(const Section& section, const std::string& name) {
  std::vector<char> members(1 << 20);
  group entry{};
  group* found = nullptr;
  getgrnam_r(name.c_str(), &entry, members.data(), members.size(), &found);
  if (found == nullptr)
    section.fail("read_group", fmt::format("this host has no group \"{}\"", printable(name)));
  return entry.gr_gid;
}

DaemonOptions read_daemon(Section& file) {
  DaemonOptions options;
  auto section = file.table("daemon");
  if (!section) return options;
  options.socket = section->socket_path("socket").value_or(options.socket);
  options.state_dir = trim(section->text("state_dir").value_or(options.state_dir));
  if (options.state_dir.empty()) section->fail("state_dir", "state_dir must name a directory");
  options.workers = read_workers(*section);
  options.poll = static_cast<PollMode>(section->choice("poll", kPollModeNames).value_or(0));
  options.stall_grace = section->duration("stall_grace", 0s, 10s).value_or(options.stall_grace);
  options.max_sessions = section->number("max_sessions", 1, kMostSessions).value_or(options.max_sessions);
  options.max_load = static_cast<unsigned>(section->number("max_load", 0, 100).value_or(options.max_load));
  options.eal_args = section->texts("eal_args").value_or(options.eal_args);
  options.include = trim(section->text("include").value_or(""));
  if (!options.include.empty() && !options.include.starts_with('/'))
    section->fail("include", "include must be an absolute path, such as \"/etc/bfdx/conf.d/*.toml\"");
  options.read_group = trim(section->text("read_group").value_or(""));
  if (!options.read_group.empty()) options.read_gid = group_id(*section, options.read_group);
  if (const auto level = section->choice("log_level", kLogLevelNames))
    options.log_level = static_cast<LogLevel>(*level);
  section->finish();
  return options;
}

void read_profiles(Section& file, Profiles& profiles) {
  auto all = file.table("profile");
  if (!all) return;
  for (const auto& [name, table] : all->members()) {
    Section section{table, fmt::format("[profile.{}]", printable(name))};
    if (profiles.contains(name)) all->fail(name, section.name() + " is already declared in another file");
    if (profiles.size() == kMostProfiles)
      all->fail(name, fmt::format("there are more profiles than the limit of {}", kMostProfiles));
    profiles[name] = read_session_options(section);
    section.finish();
  }
}

struct Declaration {
  const SessionText* file;
  std::uint32_t line;
};

std::string too_many_sessions(const Config& config) {
  return fmt::format("there are more sessions than max_sessions = {}", config.daemon.max_sessions);
}

void add_session(Section& section, const SessionText& file, SessionMap<Declaration>& declared,
                 Config& config) {
  SessionRequest request = read_session(section, config.scope());
  if (traits_of(request.key.type).on_member) section.fail("type", "micro sessions are made by [[lag]]");
  if (const auto misfit = misfit_of(*request.options, request.key.type))
    section.fail(misfit->key, std::string{misfit->cause});
  SessionKey key = request.key;
  if (key.interface.empty() && key.vrf.empty()) key.interface = sole_port(config.ports);
  if (const Declaration* earlier = declared.find(key)) {
    const std::string of_file = earlier->file == &file ? "" : " of " + printable(earlier->file->name());
    section.fail("peer", fmt::format("the session to {} is already declared at line {}{}",
                                     to_string(request.key.peer), earlier->line, of_file));
  }
  if (config.sessions.size() == config.daemon.max_sessions) section.fail("peer", too_many_sessions(config));
  declared.insert(key, {&file, section.line()});
  if (!config.sessions.empty() && *config.sessions.back().options == *request.options) {
    request.options = config.sessions.back().options;
  }
  config.sessions.push_back(std::move(request));
}

void read_sessions(const std::list<SessionText>& files, Config& config) {
  std::size_t count = 0;
  for (const SessionText& file : files) {
    file.refuse_more_than(config.daemon.max_sessions - count, too_many_sessions(config));
    count = std::min(count + file.sessions(), config.daemon.max_sessions);
  }
  config.sessions.reserve(count);
  SessionMap<Declaration> declared;
  for (const SessionText& file : files)
    file.for_each_session([&](Section& section) { add_session(section, file, declared, config); });
}

Value write_daemon(const DaemonOptions& options) {
  Value table;
  table.set("socket", options.socket);
  table.set("state_dir", options.state_dir);
  Value::List workers;
  for (const unsigned cpu : options.workers) workers.push_back({std::int64_t{cpu}});
  if (!workers.empty()) table.set("workers", Value{workers});
  table.set("poll", name_of(options.poll));
  table.set("stall_grace", format_duration(options.stall_grace));
  table.set("max_sessions", options.max_sessions);
  table.set("max_load", options.max_load);
  Value::List arguments;
  for (const std::string& argument : options.eal_args) arguments.push_back({argument});
  table.set("eal_args", Value{arguments});
  if (!options.include.empty()) table.set("include", options.include);
  if (!options.read_group.empty()) table.set("read_group", options.read_group);
  table.set("log_level", name_of(options.log_level));
  return table;
}

Value write_resolved_session(const SessionRequest& request) {
  Value table;
  write_session_key(request.key, table);
  write_session_options(with_defaults(*request.options, request.key.type), Secrets::Omit, table);
  return table;
}

void read_included(const SessionText& text, Profiles& profiles) {
  text.attempt([&] {
    const Value root = text.parse_head();
    Section file{root, "an included file"};
    read_profiles(file, profiles);
    file.tables("session");
    file.finish();
  });
}

void warn_if_guessed(const ConfigFile& file, std::string_view name, Config& config) {
  if (!file.text.guessed) return;
  config.warning =
      fmt::format("{} is not UTF-8, and was read as Windows-1252; if it is not, save it as UTF-8", name);
}

/// Those of the first file that may name a profile of any.
void read_other_sections(Section& file, Config& config) {
  config.types = read_type_sections(file, config.profiles);
  config.snmp = read_snmp_options(file);
  config.metrics = read_metrics_options(file);
  config.consumers = read_consumer_options(file, config.profiles);
}

/// With no `files`, nothing is included.
Config read_parts(const ConfigFile& first_file, ConfigFiles* files) {
  Config config;
  std::list<SessionText> texts;
  const SessionText& first = texts.emplace_back(first_file.path, first_file.text.utf8);
  warn_if_guessed(first_file, "the config", config);
  Value root;
  std::optional<Section> file;
  std::span<const ConfigFile> included;
  first.attempt([&] {
    root = first.parse_head();
    file.emplace(root, "the file");
    config.daemon = read_daemon(*file);
    config.ports = read_ports(*file);
    read_profiles(*file, config.profiles);
    if (files == nullptr || config.daemon.include.empty()) return;
    try {
      included = files->include(config.daemon.include);
    } catch (const InputError& error) {
      file->table("daemon")->fail("include", error.what());
    }
  });
  for (const ConfigFile& each : included) {
    read_included(texts.emplace_back(each.path, each.text.utf8), config.profiles);
    warn_if_guessed(each, printable(each.path), config);
  }
  first.attempt([&] {
    read_other_sections(*file, config);
    file->tables("session");
    // First, because a misspelt [[port]] would otherwise show as a fault in every session.
    file->finish();
  });
  read_sessions(texts, config);
  return config;
}

}  // namespace

Config parse_config(std::string_view bytes) {
  return read_parts({.text = decode_text(std::string{bytes})}, nullptr);
}

Config load_config(const std::string& path) try {
  ConfigFiles files{path};
  Config config = read_parts(files.first(), &files);
  config.source = std::make_shared<const FileDescriptor>(files.copy());
  return config;
} catch (const std::bad_alloc&) {
  throw InputError{fmt::format("there is not enough memory to read {}", printable(path))};
}

Value write_config(const Config& config) {
  Value file;
  file.set("daemon", write_daemon(config.daemon));
  Value::List ports;
  for (const PortConfig& port : config.ports) ports.push_back(write_port(port));
  if (!ports.empty()) file.set("port", Value{std::move(ports)});
  Value profiles;
  for (const auto& [name, options] : config.profiles) {
    Value table{Value::Table{}};
    write_session_options(options, Secrets::Omit, table);
    profiles.set(name, std::move(table));
  }
  file.set("profile", std::move(profiles));
  describe_type_sections(config.types, Secrets::Omit, file);
  if (config.snmp) describe_snmp_options(*config.snmp, file);
  if (config.metrics) describe_metrics_options(*config.metrics, file);
  describe_consumer_options(config.consumers, file);
  return file;
}

void describe_config(const Config& config, std::ostream& out) {
  constexpr std::size_t kSessionsAtOnce = 64;
  out << format_toml(write_config(config));
  for (std::span rest{config.sessions}; !rest.empty();) {
    Value::List tables;
    for (const SessionRequest& request : rest.first(std::min(rest.size(), kSessionsAtOnce)))
      tables.push_back(write_resolved_session(request));
    rest = rest.subspan(tables.size());
    Value file;
    file.set("session", Value{std::move(tables)});
    out << '\n' << format_toml(file);
  }
}

std::vector<std::string> settings_needing_restart(const Config& running, const Config& wanted) {
  std::vector<std::string> names;
  const auto compare = [&](const char* name, const auto& a, const auto& b) {
    if (a != b) names.emplace_back(name);
  };
  const DaemonOptions& a = running.daemon;
  const DaemonOptions& b = wanted.daemon;
  compare("daemon.socket", a.socket, b.socket);
  compare("daemon.state_dir", a.state_dir, b.state_dir);
  compare("daemon.workers", a.workers, b.workers);
  compare("daemon.poll", a.poll, b.poll);
  compare("daemon.stall_grace", a.stall_grace, b.stall_grace);
  compare("daemon.max_sessions", a.max_sessions, b.max_sessions);
  compare("daemon.eal_args", a.eal_args, b.eal_args);
  compare("daemon.read_group", a.read_group, b.read_group);
  compare("metrics.listen", running.metrics.value_or(MetricsOptions{}).listen,
          wanted.metrics.value_or(MetricsOptions{}).listen);
  return names;
}

}  // namespace bfdx
