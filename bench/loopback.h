#pragma once

#include "bench/options.h"
#include "dataplane/port/address_filters.h"
#include "dataplane/port/eal.h"

struct rte_ring;

namespace bfdx {
class FlowTable;
}

namespace bfdx::bench {

/// Ports 0 and 1, each of which receives what the other sends: in-memory rings, or two cabled NIC ports.
class Loopback {
 public:
  /// By default each port has a queue for each worker.
  explicit Loopback(const Options& options, std::optional<EthDevice::Wishes> wishes = {});
  ~Loopback();
  Loopback(const Loopback&) = delete;
  Loopback& operator=(const Loopback&) = delete;

  /// Returns whether both ports have their link within 15 s.
  bool await_link() const;
  /// Closes a NIC's port, and opens it as bfdxd would.
  void reopen(PortId port, const EthDevice::Wishes& wishes, Duration closed_for = {});
  /// Has a NIC's port take these too.
  void take(PortId port, const Intake& intake, const std::vector<MacAddress>& groups);

  const Eal& eal() const { return eal_; }
  const EthDevice& device(PortId port) const { return *ends_[port].device; }
  std::size_t workers() const { return eal_.worker_cpus().size(); }
  QueueBinding binding(PortId port, WorkerId worker) const;
  MacAddress mac(PortId port) const;
  std::string description() const;
  /// How many more frames the ring to port 0 can take. The most for a NIC, which does not tell.
  std::size_t room_towards_near_end() const;
  /// Throws away what the last run left in the queues.
  void drain() const;

 private:
  struct End {
    std::unique_ptr<EthDevice> device;
    std::unique_ptr<FlowTable> flows;
    std::optional<AddressFilters> filters;
  };

  void open_rings(const EthDevice::Wishes& wishes);

  Eal eal_;
  std::vector<std::string> addresses_;
  std::vector<std::unique_ptr<rte_ring, void (*)(rte_ring*)>> rings_;
  std::array<End, 2> ends_;
};

}  // namespace bfdx::bench
