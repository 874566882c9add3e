#pragma once

#include <functional>
#include <thread>

#include "dataplane/port/eth_device.h"
#include "dataplane/port/intake.h"
#include "dataplane/port/port_health.h"

namespace bfdx {

/// A thread that makes every call to a started device. Any of them may wait seconds for firmware or a PF,
/// which neither a worker nor the control thread can afford.
class DeviceMinder {
 public:
  /// What the port has it do.
  struct Duties {
    std::function<void(const Intake&)> take;  ///< May throw std::runtime_error.
    std::function<void(bool)> follow_link;
    /// A few times a second. Returns what it has found.
    std::function<PortHealth()> look_round;
  };

  DeviceMinder(EthDevice& device, Duties duties);
  ~DeviceMinder();
  DeviceMinder(const DeviceMinder&) = delete;
  DeviceMinder& operator=(const DeviceMinder&) = delete;

  void start();
  /// Before start() it is done at once, and may throw.
  void take(const Intake& intake);
  /// The last count. A newer one will follow.
  std::uint64_t missed();
  DeviceCounters counters();
  PortHealth health();

 private:
  void run(const std::stop_token& stop);
  void take_waiting();
  void read_statistics();
  void fall_ill(std::string_view ailment);

  EthDevice& device_;
  const Duties duties_;
  Doorbell doorbell_;
  std::atomic<bool> statistics_wanted_{false};
  int unanswered_ = 0;
  bool has_answered_ = false;

  std::mutex mutex_;  ///< For what follows. It is never held during a call to the device.
  std::optional<Intake> waiting_;
  std::uint64_t missed_ = 0;
  DeviceCounters counters_;
  PortHealth health_;
  std::string refusal_;

  struct Callbacks;
  std::jthread thread_;
};

}  // namespace bfdx
