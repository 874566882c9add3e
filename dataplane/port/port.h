#pragma once

#include <functional>

#include "dataplane/port/eth_device.h"
#include "dataplane/port/intake.h"
#include "dataplane/port/port_config.h"
#include "dataplane/port/port_health.h"
#include "dataplane/port/sieve.h"

namespace bfdx {

struct PortContext {
  PortId id = 0;
  std::uint16_t workers = 1;
  /// After a restart: the TAP that the last daemon had for this port, and how long its carrier may stay on
  /// while the device finds its link again.
  int inherited_tap = -1;
  Instant link_expected_by{};
};

/// A running port. Each mode of sharing it with the kernel is a subclass. Once it has been started, only its
/// end waits for the device.
class Port {
 public:
  virtual ~Port() = default;

  /// Each must be polled by exactly one worker.
  const std::vector<QueueBinding>& queues() const { return queues_; }
  const EthDevice& device() const { return *device_; }
  /// "af_packet", "af_xdp", "bifurcated" or "exclusive".
  virtual std::string_view mode() const = 0;
  virtual MacAddress mac() const { return device_->mac(); }
  virtual std::string driver() const { return std::string{device_->driver().name}; }
  /// The longest IP packet that its buffers take.
  virtual unsigned largest_packet() const { return device_->mtu(); }
  virtual bool keeps_link_when_closed() const { return device_->keeps_link_when_closed(); }
  /// It starts with the frames to its own MAC. Throws std::runtime_error.
  virtual void take(const Intake& intake) = 0;
  /// Puts a sieve before the workers, or takes it away, if the port can. Throws std::runtime_error.
  virtual void sift(const std::optional<Sieve>& /*sieve*/) {}
  /// Frames lost before a worker saw them, since the port was opened.
  virtual std::uint64_t queue_drops() = 0;
  /// Whether that gives the last count, and only asks the device for a newer one.
  virtual bool counts_drops_late() const { return false; }
  /// The last reading, if the kernel cannot count the port's frames.
  virtual std::optional<DeviceCounters> counters() { return std::nullopt; }
  virtual PortHealth health() { return {}; }
  /// Call when the kernel reports a change to the interface.
  virtual void link_changed() {}
  /// The descriptor that keeps its TAP in being, or -1.
  virtual int tap() const { return -1; }
  virtual void limit_host_to(unsigned /*mbps*/) {}
  /// Starts its threads, if it has any. `wake` rouses the worker that has queue 0.
  virtual void start(const std::function<void()>& /*wake*/) {}

 protected:
  explicit Port(std::unique_ptr<EthDevice> device = {}) : device_{std::move(device)} {}

  std::unique_ptr<EthDevice> device_;
  std::vector<QueueBinding> queues_;
};

/// For a pci or a vdev port. Throws std::runtime_error with a sentence that says what to do.
std::unique_ptr<EthDevice> probe_device(const PortConfig& config);

/// On any thread. Throws likewise.
std::unique_ptr<Port> open_port(const PortConfig& config, const PortContext& context);

/// The most that a port takes of the EAL's memory.
std::size_t port_memory_mib(const PortConfig& config, std::uint16_t workers);

}  // namespace bfdx
