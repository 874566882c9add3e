#include "control/registry/engine.h"

#include <spdlog/spdlog.h>

#include <random>

#include "dataplane/os/cpus.h"

namespace bfdx {
namespace {

/// For ports that a reload or a pattern adds. It is not touched until then.
constexpr std::size_t kSpareMib = 192;

EalOptions eal_options(const Config& config) {
  EalOptions options{.worker_cpus = worker_cpus(config.daemon.workers),
                     .spare_mib = kSpareMib,
                     .extra_arguments = config.daemon.eal_args};
  for (const PortConfig& port : config.ports) {
    options.memory_mib += port_memory_mib(port, static_cast<std::uint16_t>(options.worker_cpus.size()));
    if (port.kind == PortKind::Pci) options.pci.push_back(port.device_name());
  }
  return options;
}

EngineOptions engine_options(const DaemonOptions& options, const Legacy& legacy) {
  std::random_device random;
  const SavedSessions* saved = legacy.sessions;
  return {
      .workers = std::max<std::size_t>(options.workers.size(), 1),
      .capacity = saved != nullptr ? saved->capacity : SessionTable::slots_for(options.max_sessions),
      .stall_grace = options.stall_grace,
      .poll = options.poll,
      .secret = saved != nullptr ? saved->secret : std::uint64_t{random()} << 32U | random(),
  };
}

std::vector<WorkerInfo> describe_workers(const Eal& eal, const Fabric& fabric) {
  std::vector<WorkerInfo> workers;
  for (const unsigned cpu : eal.worker_cpus()) {
    workers.push_back({cpu, eal.node_of_worker(workers.size()), &fabric.mailboxes[workers.size()]->record});
  }
  return workers;
}

}  // namespace

Engine::Engine(asio::io_context& io, const Config& config, const Legacy& legacy)
    : eal_{eal_options(config)},
      fabric_{engine_options(config.daemon, legacy)},
      dispatcher_{fabric_, [this](WorkerId worker) { lcores_.wake(worker); }},
      host_{io},
      ports_{io, dispatcher_, describe_workers(eal_, fabric_), host_},
      reception_{dispatcher_, ports_},
      lcores_{fabric_},
      table_{io, config.daemon, dispatcher_, ports_, host_},
      paths_{io, table_, reception_},
      neighbours_{io, table_, host_},
      load_{io, dispatcher_, table_},
      lags_{io, table_, config.daemon.state_dir},
      unsolicited_{io, table_},
      strangers_{io, fabric_, table_},
      doorbell_{io, FileDescriptor::copy_of(lcores_.doorbell_fd()).release()},
      more_events_{io, [this] { take_events(); }},
      callers_{io,
               [this] {
                 for (const Caller& caller : dispatcher_.take_callers()) unsolicited_.answer(caller);
               }},
      ports_changed_{io, [this] {
                       ports_.follow_host();
                       reception_.note_change();
                       paths_.follow_now();
                       lags_.follow_soon();
                     }} {
  limit_load(config.daemon.max_load);
  ports_.on_change = [this] { ports_changed_.within(0s); };
  ports_.open(config.ports, lcores_.waker(), legacy.ports);
  if (!eal_.uses_hugepages())
    spdlog::info("too few hugepages are free, so packet buffers are in ordinary memory");
  reception_.listen_as(config.types);
  reception_.update(table_);
  host_.on_change = [this](const HostNews& news) { host_changed(news); };
  table_.on_unsettled = [this](SessionTable::Unsettled what) {
    if (what != SessionTable::Unsettled::StalePaths) reception_.note_change();
    what == SessionTable::Unsettled::AllPaths ? paths_.follow_all() : paths_.follow_stale();
  };
  await_events();
  if (legacy.sessions != nullptr) {
    legacy.sessions->all_shut &= config.snmp.has_value();  // Only SNMP could undo it.
    table_.resume(std::move(*legacy.sessions));
  }
  configure_types(config.types);
  table_.settle();
}

void Engine::configure_types(const TypeSections& sections) {
  table_.reflects = sections.reflector.runs();
  reception_.listen_as(sections);
  unsolicited_.configure(sections.unsolicited);
  lags_.configure(sections.lags);
  reception_.update(table_);
}

void Engine::configure_ports(const std::vector<PortConfig>& configs) {
  if (!eal_.reaches_pci() && std::ranges::count(configs, PortKind::Pci, &PortConfig::kind) != 0)
    throw InputError{"without hugepages, the first pci port needs a restart"};
  ports_.configure(configs);
}

bool Engine::pause() {
  if (!lcores_.pause()) return false;
  while (table_.take_events()) {
  }
  return true;
}

void Engine::await_events() {
  doorbell_.async_wait(asio::posix::descriptor_base::wait_read, [this](std::error_code error) {
    if (error) return;
    lcores_.clear_doorbell();
    take_events();
    await_events();
  });
}

void Engine::take_events() {
  if (table_.take_events()) more_events_.within(0s);
  if (dispatcher_.has_callers()) callers_.within(0s);
}

void Engine::host_changed(const HostNews& news) {
  const HostNews::Change change = news.greatest;
  StalePaths& stale = table_.stale_paths();
  for (const IpPrefix& prefix : news.routes) stale.add_route(prefix);
  for (const OnLink& neighbour : news.neighbours) stale.add_neighbour(neighbour);
  if (stale.any_waiting()) paths_.follow_stale();
  if (change == HostNews::Change::Listed) return;
  if (change >= HostNews::Change::Address) reception_.note_change();
  if (change >= HostNews::Change::Link) lags_.follow_soon();
  // A port's carrier is news that cannot wait. Other links can come and go in their thousands.
  if (change >= HostNews::Change::Link && ports_.follow_host()) return paths_.follow_now();
  paths_.follow_all();
}

}  // namespace bfdx
