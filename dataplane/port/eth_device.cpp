#include "dataplane/port/eth_device.h"

#include <fmt/core.h>
#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_malloc.h>

#include <stdexcept>

#include "dataplane/port/dpdk_queues.h"
#include "dataplane/port/eal.h"

namespace bfdx {
namespace {

constexpr unsigned kPoolCache = 256;
constexpr std::uint16_t kBufferSize = RTE_PKTMBUF_HEADROOM + FrameRing::kMaxFrame;
/// With its mbuf, and the pool's header and padding.
constexpr std::size_t kMostPerBuffer = 2688;

std::size_t pool_size(std::size_t descriptors) {
  return descriptors + 2 * kPoolCache + DpdkQueues::kMostHeld;
}

/// In ordinary memory DPDK would start each buffer on a page of its own, where all of them compete for the
/// same few cache sets. Devices then use virtual addresses, so a buffer may just as well cross a page.
rte_mempool* create_packed_pool(const std::string& name, unsigned size) {
  Mempool pool{
      rte_mempool_create_empty(name.c_str(), size, sizeof(rte_mbuf) + kBufferSize, kPoolCache,
                               sizeof(rte_pktmbuf_pool_private), SOCKET_ID_ANY, RTE_MEMPOOL_F_NO_IOVA_CONTIG),
      rte_mempool_free};
  if (!pool) return nullptr;
  rte_pktmbuf_pool_init(pool.get(), nullptr);
  const std::size_t bytes = (size + 1) * std::size_t{pool->header_size + pool->elt_size + pool->trailer_size};
  void* memory = rte_malloc(nullptr, bytes, 4096);
  const auto release = [](rte_mempool_memhdr* /*chunk*/, void* chunk_memory) { rte_free(chunk_memory); };
  if (memory == nullptr ||
      rte_mempool_populate_iova(pool.get(), static_cast<char*>(memory), rte_malloc_virt2iova(memory), bytes,
                                release, memory) != static_cast<int>(size)) {
    return nullptr;
  }
  rte_mempool_obj_iter(pool.get(), rte_pktmbuf_init, nullptr);
  return pool.release();
}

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

}  // namespace

Mempool make_mempool(std::size_t descriptors, int node) {
  static unsigned pools_made = 0;
  const std::string name = fmt::format("pool{}", pools_made++);
  const auto size = static_cast<unsigned>(pool_size(descriptors));
  const auto create = [&](int on) {
    return rte_eal_has_hugepages() != 0
               ? rte_pktmbuf_pool_create(name.c_str(), size, kPoolCache, 0, kBufferSize, on)
               : create_packed_pool(name, size);
  };
  rte_mempool* pool = create(node);
  if (pool == nullptr) pool = create(SOCKET_ID_ANY);  // That node may have no hugepages.
  check(pool == nullptr ? -ENOMEM : 0, "allocate packet buffers; reserve more hugepages or lower queue_size");
  return {pool, rte_mempool_free};
}

std::size_t mempool_mib(std::size_t descriptors) {
  return pool_size(descriptors) * kMostPerBuffer / (1 << 20) + 2;
}

EthDevice::EthDevice(const std::string& devargs) : EthDevice{probe(devargs)} {}

EthDevice::EthDevice(std::uint16_t id) : id_{id}, device_{info_of(id).device} {}

EthDevice::~EthDevice() {
  rte_eth_dev_stop(id_);
  rte_eth_dev_close(id_);
  rte_dev_remove(device_);
}

void EthDevice::start(std::uint16_t queues, std::uint16_t queue_size, Rings rings) {
  const rte_eth_dev_info info = info_of(id_);
  queues = std::min({queues, info.max_rx_queues, info.max_tx_queues});
  rte_eth_conf config{};
  // No checksum or VLAN offload: frames are prebuilt, and an offload would cost the vector paths.
  config.txmode.offloads = info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
  if (queues > 1 && hashes_of(info) != 0) {
    config.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    config.rx_adv_conf.rss_conf.rss_hf = hashes_of(info);
  }
  check(rte_eth_dev_configure(id_, queues, queues, &config), "configure the device");

  depth_ = queue_size;
  std::uint16_t tx_depth = queue_size;
  check(rte_eth_dev_adjust_nb_rx_tx_desc(id_, &depth_, &tx_depth), "size the queues");
  const std::size_t held = rings == Rings::HoldBuffers ? depth_ + tx_depth : 0;
  for (std::uint16_t queue = 0; queue < queues; ++queue) {
    rte_mempool* pool = pools_.emplace_back(make_mempool(held, node())).get();
    check(rte_eth_rx_queue_setup(id_, queue, depth_, node(), nullptr, pool), "set up a receive queue");
    check(rte_eth_tx_queue_setup(id_, queue, tx_depth, node(), nullptr), "set up a transmit queue");
  }
  check(rte_eth_dev_start(id_), "start the device");
}

std::uint16_t EthDevice::useful_queues(const PortConfig& config, std::uint16_t workers) const {
  return config.queues == 0 && hashes_of(info_of(id_)) == 0 ? 1 : config.most_queues(workers);
}

void EthDevice::keep_promiscuous(bool promiscuous) const {
  if (promiscuous) rte_eth_promiscuous_enable(id_);
}

std::string EthDevice::driver() const { return info_of(id_).driver_name; }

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

std::uint64_t EthDevice::missed() const {
  rte_eth_stats stats{};
  rte_eth_stats_get(id_, &stats);
  return stats.imissed + stats.rx_nombuf;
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
                        .pool = pool.get()});
  }
  return bindings;
}

}  // namespace bfdx
