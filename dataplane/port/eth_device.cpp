#include "dataplane/port/eth_device.h"

#include <fmt/core.h>
#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_version.h>

#include <stdexcept>
#include <thread>

#include "dataplane/port/eal.h"

namespace bfdx {
namespace {

constexpr std::uint64_t kChecksums = RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_UDP_CKSUM;
/// As long as ice's own start waits.
constexpr Duration kLinkPatience = 2s;

void check(int result, std::string_view step) {
  if (result >= 0) return;
  const std::string logged = Eal::take_errors();
  throw std::runtime_error{
      fmt::format("cannot {} ({})", step, logged.empty() ? rte_strerror(-result) : logged)};
}

rte_eth_dev_info info_of(std::uint16_t id) {
  rte_eth_dev_info info;
  check(rte_eth_dev_info_get(id, &info), "query the device");
  return info;
}

std::uint64_t hashes_of(const rte_eth_dev_info& info) {
  return info.flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP);
}

std::uint16_t probe(const std::string& devargs) {
  Eal::take_errors();
  check(rte_dev_probe(devargs.c_str()), "open the device");
  const std::string name = devargs.substr(0, devargs.find(','));
  rte_dev_iterator iterator;
  const bool parsed = rte_eth_iterator_init(&iterator, name.c_str()) == 0;
  const std::uint16_t id = parsed ? rte_eth_iterator_next(&iterator) : RTE_MAX_ETHPORTS;
  check(id == RTE_MAX_ETHPORTS ? -ENODEV : 0, "find an Ethernet port on the device");
  rte_eth_iterator_cleanup(&iterator);
  return id;
}

/// Vector paths need a power of two, and some drivers' largest ring is none.
std::uint16_t ring_size(std::uint16_t wanted, const rte_eth_desc_lim& limits, const Driver& driver) {
  return std::max({std::bit_floor(std::min(wanted, limits.nb_max)), limits.nb_min, driver.least_ring});
}

/// The device's own node may have no hugepages.
int on_any_node(int node, auto set_up) {
  const int result = set_up(node);
  if (result != -ENOMEM || node == SOCKET_ID_ANY) return result;
  Eal::take_errors();
  return set_up(SOCKET_ID_ANY);
}

}  // namespace

std::unique_lock<std::recursive_mutex> EthDevice::take_turn() {
  static std::recursive_mutex mutex;
  return std::unique_lock{mutex};
}

EthDevice::EthDevice(const std::string& devargs) : EthDevice{probe(devargs)} {}

EthDevice::EthDevice(std::uint16_t id) : id_{id} {
  const rte_eth_dev_info info = info_of(id);
  device_ = info.device;
  driver_ = driver_named(info.driver_name);
  // Some drivers limit only the frame.
  const std::uint32_t in_frame = info.max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN;
  largest_mtu_ = static_cast<std::uint16_t>(
      std::clamp<std::uint32_t>(std::min<std::uint32_t>(info.max_mtu, in_frame), kStandardMtu, kLargestMtu));
  keeps_link_ = driver_.link == LinkAtClose::Kept;
}

EthDevice::~EthDevice() {
  const auto turn = take_turn();
  rte_eth_dev_stop(id_);
  rte_eth_dev_close(id_);
  rte_dev_remove(device_);
}

void EthDevice::start(Wishes wishes) {
  const rte_eth_dev_info info = info_of(id_);
  wishes.queues = std::min({wishes.queues, info.max_rx_queues, info.max_tx_queues, driver_.most_queues});
  if (driver_.queues_in_powers_of_two) wishes.queues = std::bit_floor(wishes.queues);
  // A bifurcated device gives its MTU to the kernel's interface.
  if (wishes.mtu > kStandardMtu && !driver_.bifurcated) {
    try {
      return set_up(wishes, info);
    } catch (const std::runtime_error& error) {
      mtu_refusal_ = error.what();
      std::ranges::move(std::exchange(pools_, {}), std::back_inserter(spent_pools_));
      wishes.mtu = kStandardMtu;
    }
  }
  set_up(wishes, info);
}

void EthDevice::configure(std::uint16_t queues, std::uint16_t mtu, const rte_eth_dev_info& info) {
  rte_eth_conf config{};
  config.rxmode.mtu = mtu;
  // No other transmit offload: frames are prebuilt, and it would cost the vector paths.
  config.txmode.offloads = info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
  verifies_checksums_ = !driver_.kernel_backed && (info.rx_offload_capa & kChecksums) == kChecksums;
  if (verifies_checksums_) config.rxmode.offloads |= kChecksums;
  // On a PF it would start a filter that is otherwise off.
  if (driver_.is_virtual_function())
    config.rxmode.offloads |= info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
  if (queues > 1 && hashes_of(info) != 0) {
    config.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    config.rx_adv_conf.rss_conf.rss_hf = hashes_of(info);
  }
  link_interrupt_ = driver_.link_interrupt && (*info.dev_flags & RTE_ETH_DEV_INTR_LSC) != 0;
  config.intr_conf.lsc = link_interrupt_ ? 1 : 0;
  config.intr_conf.rmv = (*info.dev_flags & RTE_ETH_DEV_INTR_RMV) != 0 ? 1 : 0;
  check(rte_eth_dev_configure(id_, queues, queues, &config), "configure the device");
  // ixgbevf's start hides that the PF has refused the MTU.
  if (driver_.is_virtual_function() && mtu > kStandardMtu)
    check(rte_eth_dev_set_mtu(id_, mtu), "set the MTU");
  mtu_ = mtu;
}

void EthDevice::set_up(const Wishes& wishes, const rte_eth_dev_info& info) {
  std::uint16_t queues = wishes.queues;
  // iavf offers more queues than its PF may grant.
  for (;; queues = std::bit_floor<std::uint16_t>(queues - 1)) {
    try {
      configure(queues, wishes.mtu, info);
      break;
    } catch (const std::runtime_error&) {
      if (queues == 1 || !driver_.is_virtual_function()) throw;
    }
  }

  depth_ = ring_size(wishes.queue_size, info.rx_desc_lim, driver_);
  const std::uint16_t tx_depth = ring_size(wishes.queue_size, info.tx_desc_lim, driver_);
  PoolPlan plan{wishes.rings == Rings::Copy ? 0 : std::size_t{depth_} + tx_depth,
                std::max(wishes.mtu, wishes.buffer_mtu), wishes.rings == Rings::HoldOneBlock};
  while (driver_.buffers_in_powers_of_two && !std::has_single_bit(buffer_room_for(plan.mtu)))
    plan.mtu += 1024;
  std::vector<Mempool> pools;
  while (pools.size() < queues) {
    if (pools.emplace_back(plan.make(node()))) continue;
    Eal::take_errors();
    throw std::runtime_error{
        fmt::format("cannot allocate {} MiB of packet buffers; reserve more hugepages or lower queue_size",
                    queues * plan.mib())};
  }
  pools_ = std::move(pools);

  rte_eth_rxconf receiving = info.default_rxconf;
  if (queues > 1) receiving.rx_drop_en = 1;  // Or the queue of a stalled worker would hold up the others.
  for (std::uint16_t queue = 0; queue < queues; ++queue) {
    check(on_any_node(node(),
                      [&](int on) {
                        return rte_eth_rx_queue_setup(id_, queue, depth_, on, &receiving,
                                                      pools_[queue].get());
                      }),
          "set up a receive queue");
    check(on_any_node(node(),
                      [&](int on) { return rte_eth_tx_queue_setup(id_, queue, tx_depth, on, nullptr); }),
          "set up a transmit queue");
  }
  if (driver_.link == LinkAtClose::AsAtStart && RTE_VERSION < RTE_VERSION_NUM(23, 0, 0, 0))
    raise_link_first();
  check(rte_eth_dev_start(id_), "start the device");
}

void EthDevice::raise_link_first() {
  if (rte_eth_dev_set_link_up(id_) != 0) return;
  const Instant limit = std::chrono::steady_clock::now() + kLinkPatience;
  while (!link_up() && std::chrono::steady_clock::now() < limit) std::this_thread::sleep_for(20ms);
  keeps_link_ = link_up();
}

std::uint16_t EthDevice::useful_queues(const PortConfig& config, std::uint16_t workers) const {
  return config.queues == 0 && hashes_of(info_of(id_)) == 0 ? 1 : config.most_queues(workers);
}

void EthDevice::keep_promiscuous(bool promiscuous) const {
  if (promiscuous) rte_eth_promiscuous_enable(id_);
}

unsigned EthDevice::interface_index() const { return info_of(id_).if_index; }

int EthDevice::node() const { return rte_eth_dev_socket_id(id_); }

MacAddress EthDevice::mac() const {
  rte_ether_addr address;
  check(rte_eth_macaddr_get(id_, &address), "read the MAC address");
  return MacAddress::from(address.addr_bytes);
}

bool EthDevice::link_up() const {
  rte_eth_link link{};
  return rte_eth_link_get_nowait(id_, &link) == 0 && link.link_status == RTE_ETH_LINK_UP;
}

std::optional<DeviceCounters> EthDevice::statistics() const {
  rte_eth_stats stats{};
  if (rte_eth_stats_get(id_, &stats) != 0) return std::nullopt;
  return DeviceCounters{stats.imissed + stats.rx_nombuf,
                        stats.ipackets,
                        stats.opackets,
                        stats.ibytes,
                        stats.obytes,
                        stats.ierrors,
                        stats.oerrors};
}

std::uint64_t EthDevice::buffers_in_use() const {
  std::uint64_t total = 0;
  for (const Mempool& pool : pools_) total += rte_mempool_in_use_count(pool.get());
  return total;
}

std::vector<QueueBinding> EthDevice::bindings() const {
  std::vector<QueueBinding> bindings;
  bindings.reserve(pools_.size());
  for (const Mempool& pool : pools_) {
    bindings.push_back({.filter = {mac()},
                        .device = id_,
                        .queue = static_cast<std::uint16_t>(bindings.size()),
                        .depth = depth_,
                        .verifies_checksums = verifies_checksums_,
                        .pool = pool.get()});
  }
  return bindings;
}

}  // namespace bfdx
