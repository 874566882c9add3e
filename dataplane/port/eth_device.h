#pragma once

#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "dataplane/engine/messages.h"
#include "dataplane/port/buffer_pool.h"
#include "dataplane/port/driver_socket.h"
#include "dataplane/port/drivers.h"
#include "dataplane/port/port_config.h"
#include "dataplane/port/port_health.h"

struct rte_device;
struct rte_eth_dev_info;

namespace bfdx {

/// A DPDK Ethernet device, from probe to removal. Failures throw std::runtime_error.
/// Drivers do not lock, so one thread at a time may call what reaches the device.
class EthDevice {
 public:
  /// `devargs` is a PCI address or a virtual device's name, with any arguments.
  explicit EthDevice(const std::string& devargs);
  /// Takes over a port that exists already.
  explicit EthDevice(std::uint16_t id);
  ~EthDevice();
  EthDevice(const EthDevice&) = delete;
  EthDevice& operator=(const EthDevice&) = delete;

  /// DPDK's lists of devices are for one thread at a time. Hold this while opening one.
  static std::unique_lock<std::recursive_mutex> take_turn();

  /// Whether the driver keeps our buffers in its rings, or copies frames to and from memory of its own.
  enum class Rings : std::uint8_t { HoldBuffers, HoldOneBlock, Copy };

  struct Wishes {
    std::uint16_t queues = 1;
    std::uint16_t queue_size = 0;
    Rings rings = Rings::HoldBuffers;
    std::uint16_t mtu = kStandardMtu;
    std::uint16_t buffer_mtu = 0;  ///< For a driver that knows nothing of its interface's MTU.
  };

  /// Settles for fewer queues or other rings where it must, and for the standard MTU unless it is bifurcated.
  void start(Wishes wishes);

  /// Starting a device that shares a kernel interface would otherwise switch the host's setting off.
  void keep_promiscuous(bool promiscuous) const;

  void close_if_left_open(int socket) { sockets_.emplace_back(socket); }

  // These only read memory.
  std::uint16_t id() const { return id_; }
  const rte_device& bus_device() const { return *device_; }
  const Driver& driver() const { return driver_; }
  /// Negative if unknown.
  int node() const;
  MacAddress mac() const;
  std::uint16_t mtu() const { return mtu_; }
  std::uint16_t largest_mtu() const { return largest_mtu_; }
  /// Why it has a smaller MTU than was wished.
  const std::string& mtu_refusal() const { return mtu_refusal_; }
  bool has_link_interrupt() const { return link_interrupt_; }
  bool keeps_link_when_closed() const { return keeps_link_; }
  /// Buffers that are out of their pools.
  std::uint64_t buffers_in_use() const;
  std::vector<QueueBinding> bindings() const;

  /// Without RSS one queue takes everything, so there are more only if the config asks.
  std::uint16_t useful_queues(const PortConfig& config, std::uint16_t workers) const;
  /// Of the kernel's interface, for a bifurcated device.
  unsigned interface_index() const;
  bool link_up() const;

  /// It can take seconds. Nothing if the device does not answer.
  std::optional<DeviceCounters> statistics() const;

 private:
  void configure(std::uint16_t queues, std::uint16_t mtu, const rte_eth_dev_info& info);
  void set_up(const Wishes& wishes, const rte_eth_dev_info& info);
  void raise_link_first();

  std::uint16_t id_ = 0;
  rte_device* device_ = nullptr;
  Driver driver_;
  std::uint16_t depth_ = 0;
  std::uint16_t mtu_ = kStandardMtu;
  std::uint16_t largest_mtu_ = kStandardMtu;
  std::string mtu_refusal_;
  bool link_interrupt_ = false;
  bool keeps_link_ = false;
  bool verifies_checksums_ = false;
  std::vector<Mempool> pools_;
  std::vector<Mempool> spent_pools_;  ///< Of a start that failed. The driver may still point at them.
  std::list<DriverSocket> sockets_;
};

}  // namespace bfdx
