#include "bench/loopback.h"

#include <fmt/core.h>
#include <rte_eth_ring.h>
#include <rte_ethdev.h>

#include <thread>

#include "dataplane/os/cpus.h"

namespace bfdx::bench {
namespace {

constexpr std::uint16_t kQueueSize = 4096;

EalOptions eal_options(const Options& options) {
  EalOptions eal{.worker_cpus = worker_cpus(options.cpus), .uses_pci = !options.pci.empty()};
  eal.memory_mib += 2 * eal.worker_cpus.size() * mempool_mib(2 * kQueueSize);
  return eal;
}

}  // namespace

Loopback::Loopback(const Options& options) : eal_{eal_options(options)} {
  options.pci.empty() ? open_rings() : open_nics(options.pci);
  for (const auto& device : devices_) {
    device->start(static_cast<std::uint16_t>(workers()), kQueueSize, EthDevice::Rings::HoldBuffers);
    if (device->bindings().size() != workers())
      throw std::runtime_error{"a port has fewer queues than there are workers"};
  }
  for (int tenths = 0; !(devices_[0]->link_up() && devices_[1]->link_up()); ++tenths) {
    if (tenths == 150)
      throw std::runtime_error{"the link has not come up; check the cable between the two ports"};
    std::this_thread::sleep_for(100ms);
  }
}

Loopback::~Loopback() { drain(); }

void Loopback::open_rings() {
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
    devices_.push_back(std::make_unique<EthDevice>(static_cast<std::uint16_t>(id)));
  }
}

void Loopback::open_nics(const std::vector<std::string>& addresses) {
  for (const std::string& address : addresses) devices_.push_back(std::make_unique<EthDevice>(address));
}

MacAddress Loopback::mac(PortId port) const {
  return rings_.empty() ? devices_[port]->mac()
                        : MacAddress{{2, 0, 0, 0, 0, static_cast<std::uint8_t>(port + 1)}};
}

QueueBinding Loopback::binding(PortId port, WorkerId worker) const {
  QueueBinding queue = devices_[port]->bindings().at(worker);
  queue.filter.mac = mac(port);
  return queue;
}

std::string Loopback::description() const { return rings_.empty() ? devices_[0]->driver() : "ring"; }

std::size_t Loopback::room_towards_near_end() const {
  return rings_.empty() ? kQueueSize : rte_ring_free_count(rings_.front().get());
}

void Loopback::drain() const {
  std::array<rte_mbuf*, 64> buffers;
  for (const auto& device : devices_) {
    for (const QueueBinding& queue : device->bindings()) {
      for (std::size_t left = queue.depth; left >= buffers.size(); left -= buffers.size()) {
        rte_pktmbuf_free_bulk(buffers.data(),
                              rte_eth_rx_burst(queue.device, queue.queue, buffers.data(), buffers.size()));
      }
    }
  }
}

}  // namespace bfdx::bench
