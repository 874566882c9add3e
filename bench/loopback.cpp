#include "bench/loopback.h"

#include <fmt/core.h>
#include <rte_eth_ring.h>
#include <rte_ethdev.h>

#include <thread>

#include "dataplane/os/cpus.h"
#include "dataplane/port/flow_table.h"
#include "dataplane/port/port.h"

namespace bfdx::bench {
namespace {

constexpr std::uint16_t kQueueSize = 4096;

EalOptions eal_options(const Options& options) {
  EalOptions eal{.worker_cpus = worker_cpus(options.cpus)};
  for (const std::string& device : options.pci) eal.pci.push_back(PortConfig{.device = device}.device_name());
  eal.memory_mib += 2 * eal.worker_cpus.size() * PoolPlan{2 * kQueueSize}.mib();
  if (!options.pci.empty()) eal.spare_mib = 256;  // A bifurcated port's buffers follow its interface's MTU.
  return eal;
}

}  // namespace

Loopback::Loopback(const Options& options, std::optional<EthDevice::Wishes> wishes)
    : eal_{eal_options(options)}, addresses_{options.pci} {
  if (!wishes) wishes = {static_cast<std::uint16_t>(workers()), kQueueSize};
  if (addresses_.empty()) open_rings(*wishes);
  for (PortId port = 0; port < static_cast<PortId>(addresses_.size()); ++port) reopen(port, *wishes);
}

bool Loopback::await_link() const {
  for (int tenths = 0; tenths < 150; ++tenths, std::this_thread::sleep_for(100ms)) {
    if (device(0).link_up() && device(1).link_up()) return true;
  }
  return false;
}

Loopback::~Loopback() { drain(); }

void Loopback::open_rings(const EthDevice::Wishes& wishes) {
  std::array<std::vector<rte_ring*>, 2> to_port;
  for (auto& queues : to_port) {
    for (std::size_t worker = 0; worker < workers(); ++worker) {
      const std::string name = fmt::format("wire{}", rings_.size());
      queues.push_back(
          rte_ring_create(name.c_str(), kQueueSize, SOCKET_ID_ANY, RING_F_SP_ENQ | RING_F_SC_DEQ));
      if (queues.back() == nullptr) throw std::runtime_error{"cannot allocate a ring"};
      rings_.emplace_back(queues.back(), rte_ring_free);
    }
  }
  const auto count = static_cast<unsigned>(workers());
  for (std::size_t port = 0; port < 2; ++port) {
    const std::string name = fmt::format("end{}", port);
    const int id =
        rte_eth_from_rings(name.c_str(), to_port[port].data(), count, to_port[1 - port].data(), count, 0);
    if (id < 0) throw std::runtime_error{"cannot make a ring port: " + Eal::take_errors()};
    ends_[port].device = std::make_unique<EthDevice>(static_cast<std::uint16_t>(id));
    ends_[port].device->start(wishes);
  }
}

void Loopback::reopen(PortId port, const EthDevice::Wishes& wishes, Duration closed_for) try {
  End& end = ends_[port];
  end.flows.reset();
  end.filters.reset();
  end.device.reset();
  std::this_thread::sleep_for(closed_for);
  end.device = probe_device({.kind = PortKind::Pci, .device = addresses_[port]});
  if (end.device->driver().bifurcated) {
    end.flows = std::make_unique<FlowTable>(*end.device, wishes);
  } else {
    end.device->start(wishes);
    end.filters.emplace(*end.device);
  }
  take(port, {.macs = {mac(port)}}, {});
} catch (const std::runtime_error& error) {
  throw std::runtime_error{fmt::format("{}: {}", addresses_[port], error.what())};
}

void Loopback::take(PortId port, const Intake& intake, const std::vector<MacAddress>& groups) {
  End& end = ends_[port];
  if (end.flows) return end.flows->take(intake);
  end.filters->take(intake);
  end.filters->join(groups);
}

MacAddress Loopback::mac(PortId port) const {
  return rings_.empty() ? device(port).mac()
                        : MacAddress{{2, 0, 0, 0, 0, static_cast<std::uint8_t>(port + 1)}};
}

QueueBinding Loopback::binding(PortId port, WorkerId worker) const {
  const std::vector<QueueBinding> queues = device(port).bindings();
  if (queues.size() != workers()) throw std::runtime_error{"a port has fewer queues than there are workers"};
  QueueBinding queue = queues[worker];
  queue.filter.mac = mac(port);
  return queue;
}

std::string Loopback::description() const {
  return std::string{rings_.empty() ? device(0).driver().name : "ring"};
}

std::size_t Loopback::room_towards_near_end() const {
  return rings_.empty() ? kQueueSize : rte_ring_free_count(rings_.front().get());
}

void Loopback::drain() const {
  std::array<rte_mbuf*, 64> buffers;
  for (const End& end : ends_) {
    for (const QueueBinding& queue : end.device ? end.device->bindings() : std::vector<QueueBinding>{}) {
      for (std::size_t left = queue.depth; left >= buffers.size(); left -= buffers.size()) {
        rte_pktmbuf_free_bulk(buffers.data(),
                              rte_eth_rx_burst(queue.device, queue.queue, buffers.data(), buffers.size()));
      }
    }
  }
}

}  // namespace bfdx::bench
