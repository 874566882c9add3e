#include "dataplane/port/exclusive.h"

#include <fmt/core.h>

#include "dataplane/port/address_filters.h"
#include "dataplane/port/device_minder.h"
#include "dataplane/port/kernel_interface.h"
#include "dataplane/port/tap.h"
#include "dataplane/port/tap_pump.h"

namespace bfdx {
namespace {

class ExclusivePort final : public Port {
 public:
  ExclusivePort(std::unique_ptr<EthDevice> device, const PortConfig& config, const PortContext& context)
      : Port{std::move(device)},
        name_{config.name},
        tap_{context.inherited_tap < 0 ? Tap{name_, device_->mac()}
                                       : Tap{FileDescriptor::copy_of(context.inherited_tap)}},
        link_expected_by_{context.inherited_tap < 0 ? Instant{} : context.link_expected_by},
        filters_{start_device(config, context)},
        pump_{tap_.fd(), queues_.size(), buffer_room_for(device_->mtu()), config.host_mbps},
        minder_{*device_,
                {.take = [this](const Intake& intake) { filters_.take(intake); },
                 .follow_link = [this](bool up) { follow_carrier(up); },
                 .look_round = [this] { return follow_tap(); }}} {
    for (QueueBinding& queue : queues_) {
      queue.host = &pump_.link(queue.queue);
      queue.kernel_backed = queue.filter.accept_unfinished_checksum = device_->driver().kernel_backed;
    }
    follow_carrier(device_->link_up());
  }

  std::string_view mode() const override { return "exclusive"; }
  /// A VF may get another at each probe.
  MacAddress mac() const override { return tap_.mac(); }
  int tap() const override { return tap_.fd(); }
  void take(const Intake& intake) override { minder_.take(intake); }
  void limit_host_to(unsigned mbps) override { pump_.limit_to(mbps); }
  std::uint64_t queue_drops() override { return minder_.missed(); }
  std::optional<DeviceCounters> counters() override { return minder_.counters(); }
  bool counts_drops_late() const override { return true; }

  PortHealth health() override {
    PortHealth health = minder_.health();
    health.host_drops = pump_.drops();
    return health;
  }

  void start(const std::function<void()>& wake) override {
    pump_.start(wake);
    minder_.start();
  }

 private:
  const EthDevice& start_device(const PortConfig& config, const PortContext& context) {
    const unsigned wanted = mtu_of(name_);
    const auto mtu =
        static_cast<std::uint16_t>(std::clamp<unsigned>(wanted, kStandardMtu, device_->largest_mtu()));
    device_->start({.queues = device_->useful_queues(config, context.workers),
                    .queue_size = config.queue_size,
                    .mtu = mtu});
    if (wanted > device_->mtu())
      refuse_mtu(wanted, device_->mtu() < mtu ? device_->mtu_refusal() : beyond_device());
    queues_ = device_->bindings();
    return *device_;
  }

  std::string beyond_device() const {
    return fmt::format("the device takes {} at most", device_->largest_mtu());
  }

  /// The kernel must not send what the port would drop.
  void refuse_mtu(unsigned wanted, const std::string& cause) {
    set_mtu(name_, device_->mtu());
    mtu_warning_ = fmt::format("its MTU has been set back from {} to {}: {}", wanted, device_->mtu(), cause);
  }

  /// The kernel then tells routing daemons, and our own sessions, as it does for any interface.
  void follow_carrier(bool carrier) {
    // Routing daemons would drop their peerings if the TAP showed the device's reset.
    if (!carrier && std::chrono::steady_clock::now() < link_expected_by_) return;
    link_expected_by_ = {};
    if (std::exchange(carrier_, carrier) == carrier) return;
    tap_.set_carrier(carrier);
    announce_carrier(name_);
  }

  /// The kernel announces no change of groups.
  PortHealth follow_tap() {
    if (device_->driver().is_virtual_function()) filters_.join(groups_of(name_));
    const unsigned mtu = mtu_of(name_);
    if (mtu > device_->largest_mtu()) {
      refuse_mtu(mtu, beyond_device());
    } else if (mtu > device_->mtu()) {
      // Most drivers take it only while stopped, and it needs larger buffers.
      return {.ailment = fmt::format("its MTU has been raised to {}", mtu)};
    }
    const std::string refused = filters_.warning();
    return {.warning = refused.empty() ? mtu_warning_ : refused};
  }

  const std::string name_;
  Tap tap_;
  Instant link_expected_by_;
  std::optional<bool> carrier_;
  std::string mtu_warning_;
  AddressFilters filters_;
  TapPump pump_;
  DeviceMinder minder_;
};

}  // namespace

std::unique_ptr<Port> open_exclusive(std::unique_ptr<EthDevice> device, const PortConfig& config,
                                     const PortContext& context) {
  return std::make_unique<ExclusivePort>(std::move(device), config, context);
}

}  // namespace bfdx
