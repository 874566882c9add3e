#include "dataplane/port/af_packet.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/socket.h>

#include "dataplane/port/kernel_guard.h"
#include "dataplane/port/kernel_interface.h"
#include "dataplane/port/new_descriptors.h"
#include "dataplane/port/socket_error.h"
#include "dataplane/port/socket_filter.h"
#include "dataplane/port/tunnel.h"

namespace bfdx {
namespace {

/// What the kernel puts before a frame in a ring.
constexpr std::uint16_t kSlotHeader = 96;

void tune_socket(int fd, unsigned frames) {
  receive_only_bfd(fd, Framing::Ethernet);
  // The driver waits, with no timeout, when the send buffer is full. With this much the ring fills first.
  const int send_buffer = static_cast<int>(frames) * 4096;
  setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &send_buffer, sizeof send_buffer);
  fcntl(fd, F_SETFD, FD_CLOEXEC);
}

class AfPacketPort final : public Port {
 public:
  AfPacketPort(const PortConfig& config, const PortContext& context)
      : interface_{find_shareable_interface(config.name)},
        guard_{config.name},
        mtu_{af_packet_mtu(config.name)} {
    const std::size_t slot = buffer_room_for(mtu_ + kSlotHeader);
    // Several sockets form a fanout group, which hashes flows as RSS does.
    const std::uint16_t queues = config.most_queues(context.workers);
    const auto sockets = NewDescriptors::sockets(AF_PACKET);
    device_ = std::make_unique<EthDevice>(
        fmt::format("net_af_packet_bfdx{},iface={},qpairs={},blocksz={},framesz={},framecnt={}", context.id,
                    config.name, queues, 32 * slot, slot, config.queue_size));
    device_->keep_promiscuous(interface_.promiscuous);
    device_->start({.queues = queues,
                    .queue_size = config.queue_size,
                    .rings = EthDevice::Rings::Copy,
                    .buffer_mtu = static_cast<std::uint16_t>(mtu_ + kSlotHeader)});
    queues_ = device_->bindings();

    const std::vector<int> fds = sockets.found();
    if (fds.size() != queues_.size()) throw std::runtime_error{"cannot find the driver's packet sockets"};
    for (QueueBinding& queue : queues_) {
      queue.filter.accept_unfinished_checksum = true;
      queue.kernel_backed = true;
      queue.depth = config.queue_size;
      queue.wake_fd = fds[queue.queue];
      tune_socket(queue.wake_fd, config.queue_size);
    }
  }

  std::string_view mode() const override { return "af_packet"; }

  unsigned largest_packet() const override { return mtu_; }

  void take(const Intake& intake) override {
    guard_.hide(intake);
    if (std::exchange(filter_.extra_ports, intake.extra_ports) != intake.extra_ports) sift(filter_.sieve);
  }
  void sift(const std::optional<Sieve>& sieve) override {
    filter_.sieve = sieve;
    for (const QueueBinding& queue : queues_) receive_only_bfd(queue.wake_fd, Framing::Ethernet, filter_);
  }

  /// The driver does not report these.
  std::uint64_t queue_drops() override {
    for (const QueueBinding& queue : queues_) drops_ += take_ring_drops(queue.wake_fd);
    return drops_;
  }

  /// For workers that never sleep, so that their first packet on a link that is up again goes out.
  void link_changed() override {
    for (const QueueBinding& queue : queues_) clear_socket_error(queue.wake_fd);
  }

 private:
  KernelInterface interface_;
  KernelGuard guard_;
  std::uint16_t mtu_;
  SocketFilter filter_;
  std::uint64_t drops_ = 0;
};

}  // namespace

std::uint16_t af_packet_mtu(const std::string& name) {
  return static_cast<std::uint16_t>(std::clamp<unsigned>(mtu_of(name), kStandardMtu, kLargestMtu));
}

std::unique_ptr<Port> open_af_packet(const PortConfig& config, const PortContext& context) {
  if (is_tunnel(config.name)) return open_tunnel(config, context);
  return std::make_unique<AfPacketPort>(config, context);
}

}  // namespace bfdx
