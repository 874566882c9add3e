#include "control/daemon/daemon.h"

#include <malloc.h>
#include <spdlog/spdlog.h>
#include <sys/file.h>

#include <asio/signal_set.hpp>
#include <filesystem>

#include "control/api/capture.h"
#include "control/api/commands.h"
#include "control/api/config_command.h"
#include "control/api/control_socket.h"
#include "control/api/file_commands.h"
#include "control/api/state_log.h"
#include "control/api/strangers_command.h"
#include "control/api/summary_command.h"
#include "control/api/watchers.h"
#include "control/base/text.h"
#include "control/daemon/logging.h"
#include "control/daemon/service_manager.h"
#include "control/metrics/metrics_service.h"
#include "control/registry/configured_sessions.h"
#include "control/registry/engine.h"
#include "control/restart/restart.h"
#include "control/routing/consumers.h"
#include "control/snmp/snmp_service.h"
#include "dataplane/os/file_descriptor.h"
#include "dataplane/os/scheduling.h"

namespace bfdx {
namespace {

using std::chrono::steady_clock;

/// How long a stopping daemon repeats AdminDown to peers that do not answer.
constexpr Duration kLongestFarewell = 3s;

FileDescriptor lock_state_dir(const std::string& path) {
  std::error_code ignored;
  std::filesystem::create_directories(path, ignored);
  FileDescriptor directory{open(path.c_str(), O_DIRECTORY | O_CLOEXEC)};
  const auto failure = [&](std::string_view advice) {
    return std::runtime_error{
        fmt::format("state directory {}: {}, or set another state_dir in [daemon]", printable(path), advice)};
  };
  if (!directory || access(path.c_str(), W_OK) != 0) throw failure("it cannot be written; run as root");
  if (flock(directory.get(), LOCK_EX | LOCK_NB) != 0)
    throw failure("it is in use; stop the daemon that has it");
  return directory;
}

class Daemon {
 public:
  Daemon(asio::io_context& io, asio::signal_set& signals, std::string config_path, Config config,
         Succession& succession, HandoverFile& handover, Inheritance& inheritance)
      : io_{io},
        signals_{signals},
        config_path_{std::move(config_path)},
        config_{std::move(config)},
        handover_{handover},
        engine_{io, config_, inheritance.legacy()},
        table_{engine_.sessions()},
        // An answer reads a session's state from its worker, and must also have the Down that led to it.
        commands_{[this] { engine_.take_events(); }},
        operator_sessions_{io, with_sessions_claimed(), table_},
        services_{io, config_, table_, table_.directory(), operator_sessions_, engine_.ports(), commands_},
        consumers_{services_, inheritance.consumers()},
        watchers_{commands_, table_},
        capture_{io, commands_, config_, engine_},
        state_log_{io, table_},
        history_{table_},
        file_commands_{io, commands_, config_, table_, operator_sessions_},
        metrics_{start_or_omit(config_.metrics, inheritance,
                               [this] { return MetricsService{services_, history_}; })},
        snmp_{start_or_omit(config_.snmp, inheritance,
                            [this] { return SnmpService{services_, table_, consumers_.readings()}; })},
        socket_{io, config_.daemon.socket, commands_, config_.daemon.read_gid},
        service_manager_{io, table_, engine_.ports().workers()},
        reload_{io, config_path_, reload_steps()},
        restart_{{io, config_path_, config_, succession, handover, engine_, consumers_, reload_,
                  [this](Duration window) { service_manager_.restarting(window); },
                  [this] { service_manager_.reloaded(); }, [this] { leave(); }}},
        stopping_{io, [this] { finish_stopping(); }} {
    add_show_commands(commands_, config_, table_, cleared_);
    add_config_command(commands_, config_, table_);
    add_summary_command(
        commands_, table_, table_.directory(), history_, [this] { return consumers_.unprotected(); },
        cleared_);
    add_engine_commands(commands_, config_, engine_.ports(), cleared_);
    cleared_.add_command(commands_, config_, table_);
    add_edit_commands(commands_, config_, table_, operator_sessions_);
    add_strangers_command(commands_, table_.strangers());
    add_command("reload", [this](const auto& client) { reload_.request(client); });
    add_command("show daemon", [this](const auto& client) { client->reply(describe()); });
    commands_.add("restart", std::bind_front(&Restart::begin, &restart_));
    FileDescriptor client = inheritance.take_client();
    restart_.conclude(inheritance, client ? socket_.adopt(std::move(client)) : nullptr, omissions_);
    table_.settle();
    await_signal();
    Logging::follow_caller();
    spdlog::info("bfdxd {} is ready, with {} session(s)", BFDX_VERSION, table_.sessions().size());
  }

 private:
  /// A listener that cannot start ends a new daemon, but is no reason to drop sessions that have been taken
  /// over.
  template <typename Start>
  std::invoke_result_t<Start> start_or_omit(auto& section, const Inheritance& inheritance, Start start) {
    try {
      return start();
    } catch (const std::runtime_error& error) {
      if (!inheritance.resumed()) throw;
      omissions_.emplace_back(error.what());
      section.reset();
      return start();
    }
  }

  const Config& with_sessions_claimed() {
    claim_sessions(config_, [] {});  // Events wait until their observers exist.
    config_.sessions = std::vector<SessionRequest>{};
    malloc_trim(0);  // The allocator would keep what the reading took.
    return config_;
  }

  ConfigDifference claim_sessions(const Config& config, const std::function<void()>& meanwhile) {
    if (!config.warning.empty()) spdlog::warn(config.warning);
    return apply_configured_sessions(table_, config.sessions, config_.daemon.max_sessions, meanwhile);
  }

  void add_command(const std::string& name,
                   const std::function<void(const std::shared_ptr<Client>&)>& answer) {
    commands_.add(name, [answer](Section& request, const std::shared_ptr<Client>& client) {
      request.finish();
      answer(client);
    });
  }

  Value describe() {
    Value object;
    object.set("version", BFDX_VERSION);
    object.set("pid", getpid());
    object.set("config", std::filesystem::absolute(config_path_).string());
    object.set("uptime_us", (steady_clock::now() - started_) / 1us);
    object.set("sessions", table_.sessions().size());
    object.set("dormant_sessions", operator_sessions_.dormant());
    object.set("path_lookups", table_.path_lookups());
    if (const auto at = cleared_.cleared_at())
      object.set("cleared_age_us", (steady_clock::now() - *at) / 1us);
    Value::List faults;
    for (const std::string& fault :
         {operator_sessions_.fault(), table_.indexes().fault(), handover_.fault(), snmp_.fault()}) {
      if (!fault.empty()) faults.push_back({fault});
    }
    object.set("faults", Value{std::move(faults)});
    return object;
  }

  Reload::Steps reload_steps() {
    return {.begun = [this] { service_manager_.reloading(); },
            .apply = [this](Config& wanted) { return apply_config(wanted); },
            .ended =
                [this](std::string_view refusal) {
                  metrics_.note_reload(refusal.empty());
                  service_manager_.reloaded(refusal);
                }};
  }

  /// The steps that can be refused. Then those before them are undone.
  ConfigDifference apply_refusable(Config& wanted) {
    const auto meanwhile = [this] { engine_.take_events(); };
    snmp_.switch_to(wanted.snmp, meanwhile);
    try {
      engine_.configure_ports(wanted.ports);
      return claim_sessions(wanted, [this] { table_.pass_on_events(); });
    } catch (const InputError&) {
      engine_.configure_ports(config_.ports);
      snmp_.switch_to(config_.snmp, meanwhile);
      throw;
    }
  }

  /// Leaves in `wanted` what is no longer needed.
  Value apply_config(Config& wanted) {
    if (const auto names = settings_needing_restart(config_, wanted); !names.empty()) {
      throw InputError{
          fmt::format("nothing was changed, because a change to {} needs a restart", fmt::join(names, ", "))};
    }
    service_manager_.feed_watchdog();  // A large difference keeps this thread for a while.
    const bool other_ports = wanted.ports != config_.ports;
    const ConfigDifference difference = apply_refusable(wanted);
    std::swap(config_, wanted);
    std::swap(config_.sessions, wanted.sessions);  // The registry has them now.
    Logging::set_level(config_.daemon.log_level);
    engine_.limit_load(config_.daemon.max_load);
    engine_.configure_types(config_.types);
    if (other_ports) operator_sessions_.wake_dormant();
    consumers_.reload();
    snmp_.reload();
    table_.settle_long_change();
    spdlog::info("reloaded: {} session(s) added, {} changed, {} removed", difference.added,
                 difference.changed, difference.removed);
    Value result;
    result.set("added", difference.added);
    result.set("changed", difference.changed);
    result.set("removed", difference.removed);
    if (const std::string advice = table_.load_advice(); !advice.empty()) result.set("note", advice);
    return result;
  }

  void await_signal() {
    signals_.async_wait([this](std::error_code error, int number) {
      if (error) return;
      await_signal();
      if (number != SIGHUP) return stop();
      reload_.request(nullptr);
    });
  }

  void stop() {
    if (stop_by_) return;
    spdlog::info("stopping");
    service_manager_.stopping();
    reload_.abandon("bfdxd is stopping");
    restart_.abandon();
    stop_by_ = steady_clock::now() + kLongestFarewell;
    consumers_.stop([this] { consumers_stopped_ = true; });
    engine_.put_members_back();
    table_.say_farewell();
    stopping_.within(0s);
  }

  void finish_stopping() {
    if (!(consumers_stopped_ && table_.farewell_done()) && steady_clock::now() < *stop_by_)
      return stopping_.within(2ms);
    leave();
    // Not for a restart, whose peers are waiting.
    operator_sessions_.compact();
    table_.indexes().compact();
  }

  void leave() {
    operator_sessions_.finish();
    table_.indexes().finish();
    io_.stop();
  }

  asio::io_context& io_;
  asio::signal_set& signals_;
  const Instant started_ = steady_clock::now();
  const std::string config_path_;
  Config config_;
  const HandoverFile& handover_;
  std::vector<std::string> omissions_;
  Engine engine_;
  SessionTable& table_;
  CommandTable commands_;
  OperatorSessions operator_sessions_;
  Services services_;
  Consumers consumers_;
  Watchers watchers_;
  Capture capture_;
  StateLog state_log_;
  ChangeHistory history_;
  ClearedCounters cleared_;
  FileCommands file_commands_;
  MetricsService metrics_;
  SnmpService snmp_;
  ControlSocket socket_;
  ServiceManager service_manager_;
  Reload reload_;
  Restart restart_;
  Alarm stopping_;
  std::optional<Instant> stop_by_;
  bool consumers_stopped_ = false;
};

void serve(asio::io_context& io, asio::signal_set& signals, const std::string& config_path,
           Succession& succession) {
  const Logging logging;
  Config config = load_config(succession.config_to_load(config_path));
  Logging::set_level(config.daemon.log_level);
  ControlSocket::check_free(config.daemon.socket);
  const FileDescriptor state_lock = lock_state_dir(config.daemon.state_dir);
  const rcu::ThreadRegistration rcu_thread;
  HandoverFile handover{io, config.daemon.state_dir, config.ports};
  std::optional<Inheritance> inheritance{std::in_place, succession, handover, config.daemon};
  Daemon daemon{io, signals, config_path, std::move(config), succession, handover, *inheritance};
  inheritance.reset();  // Closes the descriptors of which the daemon has taken no copy.
  succession.settle();
  Succession::accept_signals();  // Until now they have waited for whichever program stays.
  const ShortTurns short_turns;  // A verdict must not wait for the thread that reads a config.
  io.run();
}

}  // namespace

void run_daemon(const std::string& config_path, char** arguments) {
  Succession succession{arguments};
  signal(SIGPIPE, SIG_IGN);
  // Left to adapt, the allocator would keep tens of megabytes after each large reply or state file.
  mallopt(M_MMAP_THRESHOLD, 1 << 20);
  asio::io_context io{1};
  // From the start, so that an early signal waits for the loop and does not end the process.
  asio::signal_set signals{io, SIGTERM, SIGINT, SIGHUP};
  try {
    serve(io, signals, config_path, succession);
  } catch (const std::exception& error) {
    if (!succession.can_go_back()) throw;
    succession.go_back(error.what());
  }
  if (succession.committed()) succession.execute();
}

}  // namespace bfdx
