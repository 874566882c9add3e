#pragma once

#include <memory>
#include <string>
#include <vector>

#include "dataplane/engine/messages.h"
#include "dataplane/port/port_config.h"

struct rte_mempool;
struct rte_device;

namespace bfdx {

using Mempool = std::unique_ptr<rte_mempool, void (*)(rte_mempool*)>;

/// A pool for one queue pair: both rings full, and all that a worker and the pool's cache can hold besides.
Mempool make_mempool(std::size_t descriptors, int node);
/// What make_mempool() takes of the EAL's memory.
std::size_t mempool_mib(std::size_t descriptors);

/// A DPDK Ethernet device, from probe to removal. Failures throw std::runtime_error.
class EthDevice {
 public:
  /// `devargs` is a PCI address or a virtual device's name, with any arguments.
  explicit EthDevice(const std::string& devargs);
  /// Takes over a port that exists already.
  explicit EthDevice(std::uint16_t id);
  ~EthDevice();
  EthDevice(const EthDevice&) = delete;
  EthDevice& operator=(const EthDevice&) = delete;

  /// Whether the driver keeps our buffers in its rings, or copies frames to and from memory of its own.
  enum class Rings : std::uint8_t { HoldBuffers, Copy };

  /// Sets up at most `queues` queue pairs, asking for nothing that the device does not offer.
  void start(std::uint16_t queues, std::uint16_t queue_size, Rings rings);

  /// Starting a device that shares a kernel interface would otherwise switch the host's setting off.
  void keep_promiscuous(bool promiscuous) const;

  std::uint16_t id() const { return id_; }
  std::string driver() const;
  /// Negative if unknown.
  int node() const;
  MacAddress mac() const;
  /// Without RSS one queue takes everything, so there are more only if the config asks.
  std::uint16_t useful_queues(const PortConfig& config, std::uint16_t workers) const;
  bool link_up() const;
  /// Frames that the device lost because a receive queue was full or had no buffer.
  std::uint64_t missed() const;
  /// Buffers that are out of their pools.
  std::uint64_t buffers_in_use() const;
  std::vector<QueueBinding> bindings() const;

 private:
  std::uint16_t id_ = 0;
  std::uint16_t depth_ = 0;
  rte_device* device_ = nullptr;
  std::vector<Mempool> pools_;
};

}  // namespace bfdx
