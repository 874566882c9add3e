#include "dataplane/port/exclusive.h"

#include <rte_ethdev.h>

#include <deque>
#include <thread>

#include "dataplane/port/tap.h"

namespace bfdx {
namespace {

using std::chrono::steady_clock;

constexpr Duration kRound = 1ms;
/// About 200 Mbit/s: ample for routing protocols, and too little to fill a gigabit port's queue ahead of BFD.
constexpr std::size_t kBytesPerRound = 25'000;
/// Small frames cost the worker as much as large ones.
constexpr std::size_t kLeastFrameCost = 500;
constexpr std::size_t kFramesToHostPerRound = 512;

/// These drivers make a system call for each burst or frame, or get their frames from a kernel.
bool is_kernel_backed(std::string_view driver) {
  constexpr auto kDrivers = std::to_array<std::string_view>(
      {"net_af_packet", "net_af_xdp", "net_pcap", "net_tap", "net_vhost", "net_virtio", "net_virtio_user"});
  return std::ranges::find(kDrivers, driver) != kDrivers.end();
}

/// The TAP's system calls are made on a thread of their own. A worker only copies frames to and from rings.
class ExclusivePort final : public Port {
 public:
  ExclusivePort(std::unique_ptr<EthDevice> device, const PortConfig& config, const PortContext& context)
      : tap_{context.inherited_tap < 0 ? Tap{config.name, device->mac()}
                                       : Tap{FileDescriptor::copy_of(context.inherited_tap)}},
        link_expected_by_{context.inherited_tap < 0 ? Instant{} : context.link_expected_by} {
    device_ = std::move(device);
    device_->start(device_->useful_queues(config, context.workers), config.queue_size,
                   EthDevice::Rings::HoldBuffers);
    rte_eth_allmulticast_enable(device_->id());  // For IPv6 ND. A driver that lacks it filters nothing.
    queues_ = device_->bindings();
    for (QueueBinding& queue : queues_) {
      queue.host = &links_.emplace_back();
      queue.kernel_backed = queue.filter.accept_unfinished_checksum = is_kernel_backed(device_->driver());
    }
    follow_carrier();
  }

  std::string_view mode() const override { return "exclusive"; }

  int tap() const override { return tap_.fd(); }

  void use_mac(const MacAddress& mac) override {
    rte_ether_addr address;
    std::ranges::copy(mac.bytes, address.addr_bytes);
    mac_refused_ = rte_eth_dev_default_mac_addr_set(device_->id(), &address) != 0;
    set_filter();
  }

  void take(const Intake& intake) override {
    several_macs_ = intake.bridged || intake.macs.size() > 1;
    set_filter();
  }

  void start_host_link(const std::function<void()>& wake) override {
    pump_ = std::jthread{[this, wake](const std::stop_token& stop) {
      pthread_setname_np(pthread_self(), "bfdx-tap");
      while (!stop.stop_requested()) {
        const Instant start = steady_clock::now();
        follow_carrier();
        pass_to_host();
        if (pass_from_host()) wake();
        std::this_thread::sleep_until(start + kRound);
      }
    }};
  }

 private:
  void set_filter() {
    const bool wanted = mac_refused_ || several_macs_;
    if (std::exchange(promiscuous_, wanted) == wanted) return;
    (wanted ? rte_eth_promiscuous_enable : rte_eth_promiscuous_disable)(device_->id());
  }

  /// The kernel then tells routing daemons, and our own sessions, as it does for any interface.
  void follow_carrier() {
    const bool carrier = device_->link_up();
    // Routing daemons would drop their peerings if the TAP showed the device's reset.
    if (!carrier && steady_clock::now() < link_expected_by_) return;
    link_expected_by_ = {};
    if (std::exchange(carrier_, carrier) != carrier) tap_.set_carrier(carrier);
  }

  void pass_to_host() {
    for (HostLink& link : links_) {
      for (std::size_t count = 0; count < kFramesToHostPerRound && !link.to_host.empty(); ++count) {
        const Bytes frame = link.to_host.front().frame;
        // It fails only while the TAP is down, when the kernel wants no frames.
        [[maybe_unused]] const ssize_t written = write(tap_.fd(), frame.data(), frame.size());
        link.to_host.pop();
      }
    }
  }

  /// What is not read waits in the TAP's own queue, where the kernel counts any overflow.
  bool pass_from_host() {
    FrameRing& ring = links_.front().from_host;
    std::array<std::uint8_t, FrameRing::kMaxFrame + 1> frame;
    std::size_t spent = 0;
    while (spent < kBytesPerRound && ring.has_room(FrameRing::kMaxFrame)) {
      const ssize_t size = read(tap_.fd(), frame.data(), frame.size());
      if (size <= 0) break;
      ring.push(0, Bytes{frame}.first(size));
      spent += std::max<std::size_t>(size, kLeastFrameCost);
    }
    return spent != 0;
  }

  Tap tap_;
  std::deque<HostLink> links_;
  Instant link_expected_by_;
  std::optional<bool> carrier_;
  bool mac_refused_ = false;
  bool several_macs_ = false;
  bool promiscuous_ = false;
  std::jthread pump_;
};

}  // namespace

std::unique_ptr<Port> open_exclusive(std::unique_ptr<EthDevice> device, const PortConfig& config,
                                     const PortContext& context) {
  return std::make_unique<ExclusivePort>(std::move(device), config, context);
}

}  // namespace bfdx
