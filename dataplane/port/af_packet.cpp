#include "dataplane/port/af_packet.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/filter.h>
#include <linux/if_packet.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <system_error>

#include "dataplane/port/kernel_guard.h"
#include "dataplane/port/kernel_interface.h"
#include "dataplane/port/socket_error.h"

namespace bfdx {
namespace {

/// Passes UDP to the BFD ports, and IPv6 with extension headers, which the worker walks itself. The kernel
/// has taken off any VLAN tag by now. Jumps count from the next line.
constexpr auto kBfdOnly = std::to_array<sock_filter>({
    {BPF_LD | BPF_H | BPF_ABS, 0, 0, 12},
    {BPF_JMP | BPF_JEQ | BPF_K, 0, 5, kEtherTypeIpv4},
    {BPF_LD | BPF_B | BPF_ABS, 0, 0, kEthernetSize + 9},
    {BPF_JMP | BPF_JEQ | BPF_K, 0, 15, kProtocolUdp},
    {BPF_LDX | BPF_B | BPF_MSH, 0, 0, kEthernetSize},
    {BPF_LD | BPF_H | BPF_IND, 0, 0, kEthernetSize + 2},
    {BPF_JMP | BPF_JA, 0, 0, 8},
    {BPF_JMP | BPF_JEQ | BPF_K, 0, 11, kEtherTypeIpv6},
    {BPF_LD | BPF_B | BPF_ABS, 0, 0, kEthernetSize + 6},
    {BPF_JMP | BPF_JEQ | BPF_K, 8, 0, IPPROTO_HOPOPTS},
    {BPF_JMP | BPF_JEQ | BPF_K, 7, 0, IPPROTO_ROUTING},
    {BPF_JMP | BPF_JEQ | BPF_K, 6, 0, IPPROTO_FRAGMENT},
    {BPF_JMP | BPF_JEQ | BPF_K, 5, 0, IPPROTO_DSTOPTS},
    {BPF_JMP | BPF_JEQ | BPF_K, 0, 5, kProtocolUdp},
    {BPF_LD | BPF_H | BPF_ABS, 0, 0, kEthernetSize + kIpv6Size + 2},
    {BPF_JMP | BPF_JEQ | BPF_K, 2, 0, kSingleHopPort},
    {BPF_JMP | BPF_JEQ | BPF_K, 1, 0, kEchoPort},
    {BPF_JMP | BPF_JEQ | BPF_K, 0, 1, kMultihopPort},
    {BPF_RET | BPF_K, 0, 0, 0xffff},
    {BPF_RET | BPF_K, 0, 0, 0},
});

void tune_socket(int fd, unsigned frames) {
  auto instructions = kBfdOnly;
  const sock_fprog program{instructions.size(), instructions.data()};
  const int on = 1;
  // The driver waits, with no timeout, when the send buffer is full. With this much the ring fills first.
  const int send_buffer = static_cast<int>(frames) * 4096;
  if (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) != 0 ||
      setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof on) != 0) {
    throw std::system_error{errno, std::generic_category(), "cannot filter the packet socket"};
  }
  setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &send_buffer, sizeof send_buffer);
  fcntl(fd, F_SETFD, FD_CLOEXEC);
}

class AfPacketPort final : public Port {
 public:
  AfPacketPort(const PortConfig& config, const PortContext& context)
      : interface_{find_shareable_interface(config.name)}, guard_{config.name} {
    // Several sockets form a fanout group, which hashes flows as RSS does.
    const std::uint16_t queues = config.most_queues(context.workers);
    const NewSockets sockets{AF_PACKET};
    device_ = std::make_unique<EthDevice>(
        fmt::format("net_af_packet_bfdx{},iface={},qpairs={},blocksz=65536,framesz={},framecnt={}",
                    context.id, config.name, queues, FrameRing::kMaxFrame, config.queue_size));
    device_->keep_promiscuous(interface_.promiscuous);
    device_->start(queues, config.queue_size, EthDevice::Rings::Copy);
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

  /// The driver does not report these. The kernel's counter restarts at each reading.
  std::uint64_t queue_drops() override {
    for (const QueueBinding& queue : queues_) {
      tpacket_stats stats{};
      socklen_t size = sizeof stats;
      getsockopt(queue.wake_fd, SOL_PACKET, PACKET_STATISTICS, &stats, &size);
      drops_ += stats.tp_drops;
    }
    return drops_;
  }

  /// For workers that never sleep, so that their first packet on a link that is up again goes out.
  void link_changed() override {
    for (const QueueBinding& queue : queues_) clear_socket_error(queue.wake_fd);
  }

 private:
  KernelInterface interface_;
  KernelGuard guard_;
  std::uint64_t drops_ = 0;
};

}  // namespace

std::unique_ptr<Port> open_af_packet(const PortConfig& config, const PortContext& context) {
  return std::make_unique<AfPacketPort>(config, context);
}

}  // namespace bfdx
