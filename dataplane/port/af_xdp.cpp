#include "dataplane/port/af_xdp.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/if_xdp.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "dataplane/port/file_descriptor.h"
#include "dataplane/port/kernel_interface.h"

namespace bfdx {
namespace {

/// The filter is part of the program, so the two can never be of different versions.
constexpr std::uint8_t kFilterObject[] = {
#include "xdp_filter_bytes.inc"
};

/// The driver wants a path.
FileDescriptor filter_as_file() {
  FileDescriptor file{memfd_create("bfdx-xdp-filter", MFD_CLOEXEC)};
  const ssize_t size = sizeof kFilterObject;
  if (write(file.get(), kFilterObject, size) != size)
    throw std::runtime_error{"cannot write out the XDP filter"};
  return file;
}

/// An abstract socket's name belongs to the network namespace and ends with the process. Holding it proves
/// that a filter of ours on the interface is a leftover.
FileDescriptor claim_interface(unsigned index) {
  FileDescriptor claim{socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  sockaddr_un address{.sun_family = AF_UNIX};
  fmt::format_to(&address.sun_path[1], "bfdx-xdp-{}", index);
  if (bind(claim.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    throw std::runtime_error{"another bfdxd runs af_xdp on it; stop that one first"};
  }
  return claim;
}

void clear_leftover_filter(int index) {
  std::uint32_t id = 0;
  if (bpf_xdp_query_id(index, 0, &id) != 0 || id == 0) return;
  const FileDescriptor program{bpf_prog_get_fd_by_id(id)};
  bpf_prog_info info{};
  std::uint32_t size = sizeof info;
  bpf_obj_get_info_by_fd(program.get(), &info, &size);
  if (std::string_view{info.name} != "bfdx_filter" || bpf_xdp_detach(index, 0, nullptr) != 0) {
    throw std::runtime_error{
        "it has another XDP program; remove that with `ip link set NAME xdp off`, or use af_packet"};
  }
}

class AfXdpPort final : public Port {
 public:
  AfXdpPort(const PortConfig& config, const PortContext& context)
      : interface_{find_shareable_interface(config.name)}, claim_{claim_interface(interface_.index)} {
    libbpf_set_print(nullptr);
    clear_leftover_filter(static_cast<int>(interface_.index));
    const FileDescriptor filter = filter_as_file();
    const std::uint16_t queues = receive_queues_of(config.name);
    const NewSockets sockets{AF_XDP};
    // Busy polling would make the worker run the kernel's receive path for the host's traffic too.
    device_ = std::make_unique<EthDevice>(
        fmt::format("net_af_xdp_bfdx{},iface={},queue_count={},busy_budget=0,xdp_prog=/proc/self/fd/{}",
                    context.id, config.name, queues, filter.get()));
    device_->start(queues, kXdpQueueSize, EthDevice::Rings::HoldBuffers);
    sockets_ = sockets.found();
    queues_ = device_->bindings();
    if (sockets_.size() != queues_.size()) throw std::runtime_error{"cannot find the driver's XDP sockets"};
    share_queues(std::min(queues, config.most_queues(context.workers)));
  }

  std::string_view mode() const override { return "af_xdp"; }

  std::uint64_t queue_drops() override {
    std::uint64_t drops = 0;
    for (const int socket : sockets_) {
      xdp_statistics stats{};
      socklen_t size = sizeof stats;
      getsockopt(socket, SOL_XDP, XDP_STATISTICS, &stats, &size);
      drops += stats.rx_dropped + stats.rx_ring_full;
    }
    return drops;
  }

 private:
  /// The NIC spreads BFD over all of its queues, however few workers there are.
  void share_queues(std::uint16_t workers) {
    queues_.resize(workers);
    for (QueueBinding& binding : queues_) {
      binding.filter.accept_unfinished_checksum = true;
      binding.kernel_backed = true;
      binding.wake_fd = wake_sets_.emplace_back(epoll_create1(EPOLL_CLOEXEC)).get();
      binding.receive_stride = workers;
      binding.receive_queues = 0;
      for (std::size_t queue = binding.queue; queue < sockets_.size(); queue += workers) {
        epoll_event readable{.events = EPOLLIN};
        epoll_ctl(binding.wake_fd, EPOLL_CTL_ADD, sockets_[queue], &readable);
        fcntl(sockets_[queue], F_SETFD, FD_CLOEXEC);
        ++binding.receive_queues;
      }
      binding.depth *= binding.receive_queues;
    }
  }

  KernelInterface interface_;
  FileDescriptor claim_;
  std::vector<int> sockets_;
  std::vector<FileDescriptor> wake_sets_;
};

}  // namespace

std::unique_ptr<Port> open_af_xdp(const PortConfig& config, const PortContext& context) {
  return std::make_unique<AfXdpPort>(config, context);
}

}  // namespace bfdx
