#pragma once

#include <iosfwd>

#include "control/config/consumer_options.h"
#include "control/config/default_paths.h"
#include "control/config/log_level.h"
#include "control/config/metrics_options.h"
#include "control/config/snmp_options.h"
#include "control/config/type_sections.h"
#include "control/model/session_fields.h"
#include "dataplane/engine/poll_mode.h"
#include "dataplane/os/file_descriptor.h"

namespace bfdx {

struct DaemonOptions {
  std::string socket{kDefaultSocket};
  std::string state_dir{kDefaultStateDir};
  std::vector<unsigned> workers;  ///< Empty: one, on the last CPU that the process may use.
  PollMode poll = PollMode::Busy;
  Duration stall_grace = 250ms;
  std::size_t max_sessions = 1'000'000;
  unsigned max_load = 80;  ///< Percent of each worker. Zero: no limit.
  std::vector<std::string> eal_args;
  std::string include;  ///< A shell pattern, or empty.
  std::string read_group;
  std::optional<gid_t> read_gid;
  LogLevel log_level = LogLevel::Info;
};

/// A config file, validated.
struct Config {
  DaemonOptions daemon;
  std::vector<PortConfig> ports;
  Profiles profiles;
  std::vector<SessionRequest> sessions;
  TypeSections types;
  std::optional<mib::AgentOptions> snmp;
  std::optional<MetricsOptions> metrics;
  ConsumerOptions consumers;
  std::string warning;  ///< For the operator, if not empty.
  /// The files as they were loaded, for a restart that has to go back.
  std::shared_ptr<const FileDescriptor> source;

  SessionScope scope() const { return {ports, profiles}; }
};

/// From a file's bytes, without the files that it includes. Throws InputError.
Config parse_config(std::string_view bytes);
/// Throws InputError with a message that starts "FILE:LINE: ".
Config load_config(const std::string& path);

/// The settings but for the sessions, without secrets.
Value write_config(const Config& config);
/// The same as TOML, and then the sessions, with defaults and profiles worked in.
void describe_config(const Config& config, std::ostream& out);

/// The names of the settings that differ and that a running daemon cannot change.
std::vector<std::string> settings_needing_restart(const Config& running, const Config& wanted);

}  // namespace bfdx
