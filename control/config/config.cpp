#include "control/config/config.h"

#include <fmt/core.h>
#include <grp.h>

#include <algorithm>
#include <functional>
#include <list>

#include "control/base/text.h"
#include "control/base/units.h"
#include "control/config/config_files.h"
#include "control/config/error_line.h"
#include "control/config/port_fields.h"
#include "control/model/session_map.h"
#include "dataplane/status/worker_record.h"

namespace bfdx {
namespace {

constexpr std::int64_t kMostSessions = 4'000'000;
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
  const std::vector<std::string> names = all->keys();
  for (const std::string& name : names) {
    Section section = all->table(name, fmt::format("[profile.{}]", printable(name))).value();
    if (profiles.contains(name)) all->fail(name, section.name() + " is already declared in another file");
    profiles[name] = read_session_options(section);
    section.finish();
  }
}

/// A file while the config is read.
struct Part {
  /// Runs a step of the reading. Its error gets the file's name and line, if the file has a name.
  void attempt(const std::function<void()>& step) const {
    try {
      step();
    } catch (const InputError& error) {
      if (file.path.empty()) throw;
      throw located(error, file.path, file.text.utf8);
    }
  }

  const ConfigFile& file;
  Value root;
  std::vector<Section> sessions;
};

struct Declaration {
  const Part* part;
  std::uint32_t line;
};

void read_sessions(Part& part, SessionMap<Declaration>& declared, Config& config) {
  for (Section& stored : part.sessions) {
    Section section = std::move(stored);
    SessionRequest request = read_session(section, config.scope());
    if (traits_of(request.key.type).on_member) section.fail("type", "micro sessions are made by [[lag]]");
    if (const auto misfit = misfit_of(*request.options, request.key.type))
      section.fail(misfit->key, std::string{misfit->cause});
    SessionKey key = request.key;
    if (key.interface.empty() && key.vrf.empty()) key.interface = sole_port(config.ports);
    if (const Declaration* earlier = declared.find(key)) {
      const std::string of_file = earlier->part == &part ? "" : " of " + printable(earlier->part->file.path);
      section.fail("peer", fmt::format("the session to {} is already declared at line {}{}",
                                       to_string(request.key.peer), earlier->line, of_file));
    }
    if (config.sessions.size() == config.daemon.max_sessions) {
      section.fail("peer",
                   fmt::format("there are more sessions than max_sessions = {}", config.daemon.max_sessions));
    }
    declared.insert(key, {&part, section.line()});
    if (!config.sessions.empty() && *config.sessions.back().options == *request.options) {
      request.options = config.sessions.back().options;
    }
    config.sessions.push_back(std::move(request));
  }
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

void read_included(Part& part, Profiles& profiles) {
  part.root = parse_toml(part.file.text.utf8);
  Section file{part.root, "an included file"};
  read_profiles(file, profiles);
  part.sessions = file.tables("session");
  file.finish();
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
  std::list<Part> parts;
  Part& first = parts.emplace_back(Part{first_file});
  std::optional<Section> file;
  first.attempt([&] {
    first.root = parse_toml(first_file.text.utf8);
    file.emplace(first.root, "the file");
    config.daemon = read_daemon(*file);
    config.ports = read_ports(*file);
    read_profiles(*file, config.profiles);
    if (files == nullptr || config.daemon.include.empty()) return;
    try {
      for (const ConfigFile& included : files->include(config.daemon.include)) parts.push_back({included});
    } catch (const InputError& error) {
      file->table("daemon")->fail("include", error.what());
    }
  });
  for (auto part = std::next(parts.begin()); part != parts.end(); ++part)
    part->attempt([&] { read_included(*part, config.profiles); });
  first.attempt([&] {
    read_other_sections(*file, config);
    first.sessions = file->tables("session");
    // First, because a misspelt [[port]] would otherwise show as a fault in every session.
    file->finish();
  });

  config.sessions.reserve(first.sessions.size());
  SessionMap<Declaration> declared;
  for (Part& part : parts) {
    part.attempt([&] { read_sessions(part, declared, config); });
    if (!part.file.text.guessed) continue;
    config.warning =
        fmt::format("{} is not UTF-8, and was read as Windows-1252; if it is not, save it as UTF-8",
                    &part == &first ? "the config" : printable(part.file.path));
  }
  return config;
}

}  // namespace

Config parse_config(std::string_view bytes) { return read_parts({.text = decode_text(bytes)}, nullptr); }

Config load_config(const std::string& path) {
  ConfigFiles files{path};
  Config config = read_parts(files.first(), &files);
  config.source = std::make_shared<const FileDescriptor>(files.copy());
  return config;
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
  Value::List sessions;
  for (const SessionRequest& request : config.sessions) sessions.push_back(write_resolved_session(request));
  if (!sessions.empty()) file.set("session", Value{std::move(sessions)});
  describe_type_sections(config.types, Secrets::Omit, file);
  if (config.snmp) describe_snmp_options(*config.snmp, file);
  if (config.metrics) describe_metrics_options(*config.metrics, file);
  describe_consumer_options(config.consumers, file);
  return file;
}

std::string describe_config(const Config& config) { return format_toml(write_config(config)); }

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
