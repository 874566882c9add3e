#include "control/snmp/snmp_service.h"

#include <spdlog/spdlog.h>

#include "control/base/text.h"
#include "control/snmp/engine_identity.h"
#include "control/snmp/host_interfaces.h"
#include "control/snmp/routing_pollers.h"
#include "control/snmp/session_editor.h"
#include "mibexport/engine/rows.h"

namespace bfdx {
namespace {

constexpr Duration kSamplePeriod = 1s;

void log_line(bool warning, std::string_view line) {
  spdlog::log(warning ? spdlog::level::warn : spdlog::level::info, "snmp: {}", printable(line));
}

bool feeds_a_daemon(const SessionEntry& session) {
  return (session.row->owners & (bit_of(OwnerKind::Bgp) | bit_of(OwnerKind::Ldp))) != 0 ||
         session.options->bird_protocols.has_value();
}

/// All that the pollers depend on. New ones forget what the old had seen, so they are made only if it
/// changes.
auto polling_of(const mib::AgentOptions& options, const ConsumerOptions& daemons) {
  return std::tuple{daemons.frr ? daemons.frr->vty_dir : "",
                    daemons.bird ? daemons.bird->socket : "",
                    options.poll_interval,
                    options.path_interval,
                    options.max_paths,
                    options.serves(mib::Subject::Bgp),
                    options.serves(mib::ModuleId::Ldp)};
}

/// Before any session could come Up, so that no TimeStamp reads as "never".
Instant first_event(const Registry& registry) {
  Instant first = std::chrono::steady_clock::now();
  for (const auto& [index, session] : registry.sessions()) first = std::min(first, session.row->created);
  return first;
}

}  // namespace

class SnmpService::Running final : SessionObserver {
 public:
  Running(Services& services, SessionTable& table, Readings& readings, Instant started)
      : services_{services},
        readings_{readings},
        identities_{services.config.daemon.state_dir},
        editor_{services.io, services.config, table, services.operator_sessions},
        sampling_{services.io, [this] { sample_engine(); }},
        sampled_at_{started},
        agent_{{.sessions = &services.directory,
                .state_dir = services.config.daemon.state_dir,
                .caches = &caches_,
                .editor = &editor_,
                .all_shut = table.all_shut(),
                .started = started,
                .interfaces = [this] { return interfaces_.read(); },
                .log = log_line},
               std::bind_front(&EngineIdentities::next, &identities_)},
        observation_{services.registry, *this} {
    sample_engine();
  }

  ~Running() override {
    editor_.close();
    // Observers are not told of the farewell. Through a restart, sessions stay Up.
    for (const auto& [index, session] : services_.registry.sessions()) {
      if (session.row->live.status().state == State::AdminDown) session_removed(session);
    }
    agent_.report(transitions_);
    agent_.drain();
  }

  std::string fault() const { return identities_.fault(); }
  /// Whether a config with [snmp] has been in force.
  bool in_use() const { return pollers_.has_value(); }
  void let_go() { editor_.let_go(); }

  void start(const mib::AgentOptions& options) {
    agent_.start(options);
    note_options(options);
  }

  void switch_to(const std::optional<mib::AgentOptions>& wanted, const std::function<void()>& meanwhile) {
    if (wanted == options_) return;
    editor_.pause();
    try {
      agent_.switch_to(wanted, meanwhile);
    } catch (const std::runtime_error&) {
      editor_.resume();
      throw;
    }
    editor_.resume();
    note_options(wanted);
  }

  void follow_config() {
    const Config& config = services_.config;
    const auto polling = polling_of(*config.snmp, config.consumers);
    if (pollers_ && polling == polling_) return;
    pollers_.reset();
    polling_ = polling;
    pollers_options_ = *config.snmp;
    pollers_.emplace(pollers_options_, config.consumers, caches_, agent_, readings_);
  }

 private:
  void note_options(const std::optional<mib::AgentOptions>& options) {
    options_ = options;
    if (options && !options->agentx.empty() && (options->has_managers() || options->has_sinks()))
      log_line(true, "with agentx, snmpd's own communities, users and trap sinks apply, not those in [snmp]");
  }

  void sample_engine() {
    const Instant now = std::chrono::steady_clock::now();
    PortSet& ports = services_.ports;
    auto rows = std::make_shared<mib::EngineRows>();
    busy_.resize(ports.workers().size());
    for (const WorkerInfo& worker : ports.workers()) {
      const auto id = static_cast<WorkerId>(rows->workers.size());
      const Duration busy = worker.record->busy_time.get();
      const auto load =
          100 * (busy - std::exchange(busy_[id], busy)) / std::max(now - sampled_at_, kSamplePeriod);
      rows->workers.push_back(
          {id, worker.cpu, static_cast<unsigned>(std::min<Duration::rep>(load, 100)), worker.record});
    }
    std::vector<PortStatus> statuses;
    for (const PortId id : ports.ids()) {
      const PortStatus& port = statuses.emplace_back(ports.status(id));
      rows->ports.push_back(
          {id, port.name, port.driver, port.link.index, port.link.carrier, port.queue_drops});
    }
    caches_.engine.set(std::move(rows));
    if (!options_ || (options_->agentx.empty() && options_->serves(mib::ModuleId::Interfaces)))
      interfaces_.follow(services_.registry.host().links, statuses, now);
    sampled_at_ = now;
    sampling_.within(kSamplePeriod);
  }

  void state_changed(const SessionEntry& session, const StateChange& change) override {
    if (!in_use()) return;
    const bool was_down = change.previous == State::Down || change.previous == State::AdminDown;
    const bool up = change.state == State::Up;
    if (!up && (was_down || change.state == State::Init)) return;
    // An Up carries bfdSessDiag, which is why the session last left Up.
    transitions_.push_back(
        {session.index(), up, up ? session.row->live.status().last_down.diag : change.diag});
    daemons_affected_ |= feeds_a_daemon(session);
  }

  void session_removed(const SessionEntry& session) override {
    if (in_use() && session.state == State::Up)
      transitions_.push_back({session.index(), false, Diag::AdminDown});
  }

  void batch_done() override {
    agent_.report(transitions_);
    transitions_.clear();
    if (std::exchange(daemons_affected_, false)) pollers_->hasten();
  }

  Services& services_;
  Readings& readings_;
  std::optional<mib::AgentOptions> options_;  ///< What the agent serves.
  EngineIdentities identities_;
  mib::Caches caches_;
  HostInterfaces interfaces_;
  SessionEditor editor_;
  Alarm sampling_;
  Instant sampled_at_;
  std::vector<Duration> busy_;
  mib::Agent agent_;
  decltype(polling_of({}, {})) polling_;
  mib::AgentOptions pollers_options_;
  std::optional<RoutingPollers> pollers_;
  std::vector<mib::Transition> transitions_;
  bool daemons_affected_ = false;
  Observation observation_;
};

SnmpService::SnmpService(Services& services, SessionTable& table, Readings& readings)
    : services_{services}, table_{table}, readings_{readings}, started_{first_event(services.registry)} {
  if (!services.config.snmp) return;
  running_ = std::make_unique<Running>(services, table, readings, started_);
  running_->start(*services.config.snmp);
  running_->follow_config();
}

SnmpService::~SnmpService() = default;

std::string SnmpService::fault() const { return running_ ? running_->fault() : ""; }

void SnmpService::switch_to(const std::optional<mib::AgentOptions>& wanted,
                            const std::function<void()>& meanwhile) try {
  if (wanted && !running_) running_ = std::make_unique<Running>(services_, table_, readings_, started_);
  if (running_) running_->switch_to(wanted, meanwhile);
} catch (const std::runtime_error& error) {
  throw InputError{"nothing was changed: " + printable(error.what())};
}

void SnmpService::reload() {
  if (services_.config.snmp) return running_->follow_config();
  // One that never came into use is kept, idle: its thread may still be in the lookup that made it fail.
  if (!running_ || !running_->in_use()) return;
  running_->let_go();
  running_.reset();
}

}  // namespace bfdx
