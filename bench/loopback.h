#pragma once

#include "bench/options.h"
#include "dataplane/port/eal.h"
#include "dataplane/port/eth_device.h"

struct rte_ring;

namespace bfdx::bench {

/// Ports 0 and 1, each of which receives what the other sends: in-memory rings, or two cabled NIC ports.
class Loopback {
 public:
  explicit Loopback(const Options& options);
  ~Loopback();
  Loopback(const Loopback&) = delete;
  Loopback& operator=(const Loopback&) = delete;

  std::size_t workers() const { return eal_.worker_cpus().size(); }
  QueueBinding binding(PortId port, WorkerId worker) const;
  MacAddress mac(PortId port) const;
  std::string description() const;
  /// How many more frames the ring to port 0 can take. The most for a NIC, which does not tell.
  std::size_t room_towards_near_end() const;
  /// Throws away what the last run left in the queues.
  void drain() const;

 private:
  void open_rings();
  void open_nics(const std::vector<std::string>& addresses);

  Eal eal_;
  std::vector<std::unique_ptr<rte_ring, void (*)(rte_ring*)>> rings_;
  std::vector<std::unique_ptr<EthDevice>> devices_;
};

}  // namespace bfdx::bench
