#include "dataplane/port/device_minder.h"

#include <poll.h>
#include <rte_dev.h>
#include <rte_ethdev.h>

#include "dataplane/os/threads.h"

namespace bfdx {
namespace {

constexpr auto kRound = 250ms;
constexpr auto kLinkPoll = 5ms;
/// iavf can swallow the notice of a reset, and then only fails its commands.
constexpr int kMostUnanswered = 3;
constexpr std::string_view kRemoved = "its device has been removed";
constexpr std::array kEvents{RTE_ETH_EVENT_INTR_LSC, RTE_ETH_EVENT_INTR_RESET, RTE_ETH_EVENT_INTR_RMV};

}  // namespace

/// They run on DPDK's threads, which closing the device waits for. So they only take note.
struct DeviceMinder::Callbacks {
  static int on_port(std::uint16_t /*port*/, rte_eth_event_type event, void* self, void* /*detail*/) {
    auto& minder = *static_cast<DeviceMinder*>(self);
    if (event == RTE_ETH_EVENT_INTR_RESET) minder.fall_ill("its device has been reset");
    if (event == RTE_ETH_EVENT_INTR_RMV) minder.fall_ill(kRemoved);
    minder.doorbell_.ring();
    return 0;
  }

  /// vfio asks for a device that is being unbound or unplugged.
  static void on_bus(const char* /*name*/, rte_dev_event_type event, void* self) {
    if (event == RTE_DEV_EVENT_REMOVE) static_cast<DeviceMinder*>(self)->fall_ill(kRemoved);
  }
};

DeviceMinder::DeviceMinder(EthDevice& device, Duties duties) : device_{device}, duties_{std::move(duties)} {
  for (const auto event : kEvents)
    rte_eth_dev_callback_register(device_.id(), event, Callbacks::on_port, this);
  rte_dev_event_callback_register(rte_dev_name(&device_.bus_device()), Callbacks::on_bus, this);
}

DeviceMinder::~DeviceMinder() {
  for (const auto event : kEvents) {
    while (rte_eth_dev_callback_unregister(device_.id(), event, Callbacks::on_port, this) == -EAGAIN)
      std::this_thread::yield();
  }
  while (rte_dev_event_callback_unregister(rte_dev_name(&device_.bus_device()), Callbacks::on_bus, this) ==
         -EAGAIN)
    std::this_thread::yield();
  thread_.request_stop();
  doorbell_.ring();
}

void DeviceMinder::start() { thread_ = std::jthread{std::bind_front(&DeviceMinder::run, this)}; }

void DeviceMinder::take(const Intake& intake) {
  if (!thread_.joinable()) return duties_.take(intake);
  const std::lock_guard lock{mutex_};
  waiting_ = intake;
  doorbell_.ring();
}

std::uint64_t DeviceMinder::missed() {
  if (!statistics_wanted_.exchange(true)) doorbell_.ring();
  const std::lock_guard lock{mutex_};
  return missed_;
}

DeviceCounters DeviceMinder::counters() {
  const std::lock_guard lock{mutex_};
  return counters_;
}

PortHealth DeviceMinder::health() {
  const std::lock_guard lock{mutex_};
  PortHealth health = health_;
  health_.transmitted.reset();
  if (!refusal_.empty()) health.warning = refusal_;
  return health;
}

void DeviceMinder::fall_ill(std::string_view ailment) {
  const std::lock_guard lock{mutex_};
  if (health_.ailment.empty()) health_.ailment = ailment;
}

void DeviceMinder::run(const std::stop_token& stop) {
  set_up_side_thread("bfdx-device");
  const auto pause = duties_.follow_link && !device_.has_link_interrupt() ? kLinkPoll : kRound;
  for (Instant next_round{}; !stop.stop_requested();) {
    if (duties_.follow_link) duties_.follow_link(device_.link_up());
    take_waiting();
    if (const Instant now = std::chrono::steady_clock::now(); duties_.look_round && now >= next_round) {
      next_round = now + kRound;
      const PortHealth found = duties_.look_round();
      fall_ill(found.ailment);
      const std::lock_guard lock{mutex_};
      health_.warning = found.warning;
    }
    if (statistics_wanted_.exchange(false)) read_statistics();
    pollfd bell{.fd = doorbell_.fd(), .events = POLLIN};
    if (poll(&bell, 1, static_cast<int>(pause.count())) > 0) doorbell_.clear();
  }
}

void DeviceMinder::take_waiting() {
  std::unique_lock lock{mutex_};
  const std::optional<Intake> intake = std::exchange(waiting_, {});
  lock.unlock();
  if (!intake) return;
  std::string refusal;
  try {
    duties_.take(*intake);
  } catch (const std::runtime_error& error) {
    refusal = error.what();
  }
  lock.lock();
  refusal_ = refusal;
}

void DeviceMinder::read_statistics() {
  const auto statistics = device_.statistics();
  if (!statistics) {
    if (has_answered_ && ++unanswered_ == kMostUnanswered) fall_ill("its device has stopped answering");
    return;
  }
  has_answered_ = true;
  unanswered_ = 0;
  const std::lock_guard lock{mutex_};
  missed_ = std::max(missed_, statistics->missed);
  health_.transmitted = statistics->packets_out;
  counters_ = *statistics;
}

}  // namespace bfdx
