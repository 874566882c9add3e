#include "control/snmp/snmp_service.h"

#include <spdlog/spdlog.h>

#include "control/base/text.h"
#include "control/snmp/engine_identity.h"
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

/// The sockets that the pollers use.
auto sockets_of(const ConsumerOptions& daemons) {
  return std::pair{daemons.frr ? daemons.frr->vty_dir : "", daemons.bird ? daemons.bird->socket : ""};
}

}  // namespace

class SnmpService::Running final : SessionObserver {
 public:
  Running(Services& services, SessionTable& table)
      : services_{services},
        options_{*services.config.snmp},
        editor_{services.io, services.config, table, services.operator_sessions},
        sampling_{services.io, [this] { sample_engine(); }},
        agent_{options_, sources(table)},
        observation_{services.registry, *this} {
    if (!options_.agentx.empty() && (options_.has_managers() || !options_.trap_sinks.empty()))
      log_line(true, "with agentx, snmpd's own communities, users and trap sinks apply, not those in [snmp]");
    sample_engine();
    follow_config();
  }

  ~Running() override { editor_.close(); }

  const std::string& fault() const { return fault_; }

  void follow_config() {
    const ConsumerOptions& daemons = services_.config.consumers;
    if (pollers_ && sockets_of(daemons) == sockets_) return;
    sockets_ = sockets_of(daemons);
    pollers_.emplace(options_, daemons, caches_, agent_);
  }

 private:
  mib::Sources sources(const SessionTable& table) {
    const std::string& state_dir = services_.config.daemon.state_dir;
    const bool speaks_v3 = options_.agentx.empty() && !options_.users.empty();
    return {
        .sessions = &services_.directory,
        .state_dir = state_dir,
        .caches = &caches_,
        .editor = &editor_,
        .identity = speaks_v3 ? next_engine_identity(services_.io, state_dir, fault_) : mib::EngineIdentity{},
        .all_shut = table.all_shut(),
        .started = started_,
        .log = log_line};
  }

  /// Before any session could come Up, so that no TimeStamp reads as "never".
  Instant first_event() const {
    const auto& sessions = services_.registry.sessions();
    Instant first = std::chrono::steady_clock::now();
    for (const auto& [index, session] : sessions) first = std::min(first, session.row->created);
    return first;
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
    for (const PortId id : ports.ids()) {
      const PortStatus port = ports.status(id);
      rows->ports.push_back(
          {id, port.name, port.driver, port.link.index, port.link.carrier, port.queue_drops});
    }
    caches_.engine.set(std::move(rows));
    sampled_at_ = now;
    sampling_.within(kSamplePeriod);
  }

  void state_changed(const SessionEntry& session, const StateChange& change) override {
    const bool was_down = change.previous == State::Down || change.previous == State::AdminDown;
    const bool up = change.state == State::Up;
    if (!up && (was_down || change.state == State::Init)) return;
    transitions_.push_back({session.index(), up, change.diag});
    daemons_affected_ |= feeds_a_daemon(session);
  }

  void batch_done() override {
    agent_.report(transitions_);
    transitions_.clear();
    if (std::exchange(daemons_affected_, false)) pollers_->hasten();
  }

  Services& services_;
  const mib::AgentOptions options_;
  const Instant started_ = first_event();
  std::string fault_;
  mib::Caches caches_;
  SessionEditor editor_;
  Alarm sampling_;
  Instant sampled_at_ = started_;
  std::vector<Duration> busy_;
  mib::Agent agent_;
  std::pair<std::string, std::string> sockets_;
  std::optional<RoutingPollers> pollers_;
  std::vector<mib::Transition> transitions_;
  bool daemons_affected_ = false;
  Observation observation_;
};

SnmpService::SnmpService(Services& services, SessionTable& table) {
  if (services.config.snmp) running_ = std::make_unique<Running>(services, table);
}

SnmpService::~SnmpService() = default;

std::string SnmpService::fault() const { return running_ ? running_->fault() : ""; }

void SnmpService::reload() {
  if (running_) running_->follow_config();
}

}  // namespace bfdx
