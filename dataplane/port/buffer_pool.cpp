#include "dataplane/port/buffer_pool.h"

#include <fmt/core.h>
#include <rte_malloc.h>

#include "dataplane/port/dpdk_queues.h"

namespace bfdx {
namespace {

constexpr unsigned kPoolCache = 256;
/// The headroom and the mbuf, and the pool's header and padding.
constexpr std::size_t kMostAroundBuffer = 640;

std::size_t pool_size(std::size_t descriptors) {
  return descriptors + 2 * kPoolCache + DpdkQueues::kMostHeld;
}

/// In ordinary memory DPDK would start each buffer on a page of its own, where all of them compete for the
/// same few cache sets. Devices then use virtual addresses, so a buffer may just as well cross a page.
rte_mempool* create_packed_pool(const std::string& name, unsigned size, std::uint16_t room) {
  Mempool pool{
      rte_mempool_create_empty(name.c_str(), size, sizeof(rte_mbuf) + room, kPoolCache,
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

}  // namespace

std::size_t PoolPlan::mib() const {
  return pool_size(descriptors) * (buffer_room_for(mtu) + kMostAroundBuffer) / (1 << 20) + 2;
}

Mempool PoolPlan::make(int node) const {
  static std::atomic<unsigned> pools_made;
  const std::string name = fmt::format("pool{}", pools_made++);
  const auto size = static_cast<unsigned>(pool_size(descriptors));
  const auto room = static_cast<std::uint16_t>(RTE_PKTMBUF_HEADROOM + buffer_room_for(mtu));
  if (one_block || rte_eal_has_hugepages() == 0)
    return {create_packed_pool(name, size, room), rte_mempool_free};
  rte_mempool* pool = rte_pktmbuf_pool_create(name.c_str(), size, kPoolCache, 0, room, node);
  if (pool == nullptr) pool = rte_pktmbuf_pool_create(name.c_str(), size, kPoolCache, 0, room, SOCKET_ID_ANY);
  return {pool, rte_mempool_free};
}

}  // namespace bfdx
