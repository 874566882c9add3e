#include "dataplane/port/af_xdp.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/if_xdp.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "dataplane/os/memory_file.h"
#include "dataplane/port/kernel_interface.h"
#include "dataplane/port/new_descriptors.h"
#include "dataplane/port/xdp_intake.h"

namespace bfdx {
namespace {

/// The filter is part of the program, so the two can never be of different versions.
constexpr std::uint8_t kFilterObject[] = {
#include "xdp_filter_bytes.inc"
};

/// The driver gives the kernel this many buffers, whatever the size of the queue.
constexpr std::uint32_t kFillRingSize = 2048;

/// Kernel drivers that stop and start the NIC when an XDP program comes or goes.
constexpr auto kRestartedByXdp = std::to_array<std::string_view>({"ice", "i40e", "ixgbe", "igb", "igc"});

/// The driver wants a path.
FileDescriptor filter_as_file() {
  FileDescriptor file = file_in_memory("bfdx-xdp-filter", std::as_bytes(std::span{kFilterObject}));
  if (!file) throw std::runtime_error{"cannot write out the XDP filter"};
  return file;
}

/// An abstract socket's name belongs to the network namespace and ends with the process. Holding it proves
/// that a filter of ours on the interface is a leftover.
FileDescriptor claim_interface(int index) {
  FileDescriptor claim{socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  sockaddr_un address{.sun_family = AF_UNIX};
  fmt::format_to(&address.sun_path[1], "bfdx-xdp-{}", index);
  if (bind(claim.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    throw std::runtime_error{"another bfdxd runs af_xdp on it; stop that one first"};
  }
  return claim;
}

struct AttachedProgram {
  FileDescriptor program;
  std::string name;  ///< Empty: there is none.
  std::array<std::uint32_t, 4> maps{};
};

AttachedProgram program_on(int index) {
  AttachedProgram attached;
  std::uint32_t id = 0;
  if (bpf_xdp_query_id(index, 0, &id) != 0 || id == 0) return attached;
  attached.program = FileDescriptor{bpf_prog_get_fd_by_id(id)};
  bpf_prog_info info{};
  info.nr_map_ids = static_cast<std::uint32_t>(attached.maps.size());
  info.map_ids = reinterpret_cast<std::uintptr_t>(attached.maps.data());
  std::uint32_t size = sizeof info;
  attached.name = bpf_obj_get_info_by_fd(attached.program.get(), &info, &size) == 0 && info.name[0] != 0
                      ? info.name
                      : "?";
  return attached;
}

/// Empty if the program on the interface has no such map.
FileDescriptor map_on(int index, std::string_view name) {
  for (const std::uint32_t id : program_on(index).maps) {
    FileDescriptor map{bpf_map_get_fd_by_id(id)};
    bpf_map_info info{};
    std::uint32_t size = sizeof info;
    if (map && bpf_obj_get_info_by_fd(map.get(), &info, &size) == 0 && info.name == name) return map;
  }
  return {};
}

void clear_our_filter(int index) {
  const std::string name = program_on(index).name;
  if (name.empty() || (name == "bfdx_filter" && bpf_xdp_detach(index, 0, nullptr) == 0)) return;
  throw std::runtime_error{
      "it has another XDP program; remove that with `ip link set NAME xdp off`, or use af_packet"};
}

/// Attaches the filter anew, by a descriptor, so that it ends with the process even in a crash.
FileDescriptor tie_filter_to_process(int index) {
  const FileDescriptor program = program_on(index).program;
  bpf_xdp_detach(index, 0, nullptr);
  FileDescriptor link{bpf_link_create(program.get(), index, BPF_XDP, nullptr)};
  if (!link && bpf_xdp_attach(index, program.get(), 0, nullptr) != 0)
    throw std::runtime_error{"cannot attach the XDP filter; use af_packet"};
  return link;
}

class AfXdpPort final : public Port {
 public:
  AfXdpPort(const PortConfig& config, const PortContext& context)
      : interface_{find_shareable_interface(config.name)},
        index_{static_cast<int>(interface_.index)},
        claim_{claim_interface(index_)},
        keeps_link_{std::ranges::count(kRestartedByXdp, kernel_driver_of(config.name)) == 0} {
    libbpf_set_print(nullptr);
    const Channels channels = channels_of(config.name);
    // The driver binds no more queues than the interface has combined channels, or one. Any others, such as
    // all but the first of a veth, each need a device of their own.
    device_ = open_device(config, context, 0, std::max<std::uint16_t>(channels.combined, 1));
    while (queues_.size() < channels.receive_queues) {
      more_devices_.push_back(open_device(config, context, static_cast<std::uint16_t>(queues_.size()), 1));
    }
    if (sockets_.size() != queues_.size()) throw std::runtime_error{"cannot find the driver's XDP sockets"};
    enter_sockets_in_filter();
    attachment_ = tie_filter_to_process(index_);
    intake_ = XdpIntake{map_on(index_, "ours")};
    share_queues(std::min(channels.receive_queues, config.most_queues(context.workers)));
  }

  std::string_view mode() const override { return "af_xdp"; }
  bool keeps_link_when_closed() const override { return keeps_link_; }

  void take(const Intake& intake) override { intake_.take(intake); }
  void sift(const std::optional<Sieve>& sieve) override { intake_.sift(sieve); }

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
  std::unique_ptr<EthDevice> open_device(const PortConfig& config, const PortContext& context,
                                         std::uint16_t first, std::uint16_t count) {
    // A device attaches its own copy of the filter, and only where there is no program yet.
    clear_our_filter(index_);
    const FileDescriptor filter = filter_as_file();
    // Busy polling would make the worker run the kernel's receive path for the host's traffic too. With zero
    // copy the driver can wait a second in a receive, and the kernel loses buffers that cross a page.
    auto device = std::make_unique<EthDevice>(
        fmt::format("net_af_xdp_bfdx{}_{},iface={},start_queue={},queue_count={},busy_budget=0,force_copy=1,"
                    "xdp_prog=/proc/self/fd/{}",
                    context.id, first, config.name, first, count, filter.get()));
    device->keep_promiscuous(interface_.promiscuous);
    const auto sockets = NewDescriptors::sockets(AF_XDP);
    const auto loaded = NewDescriptors::bpf_objects();
    device->start({count, kXdpQueueSize, EthDevice::Rings::HoldOneBlock});
    for (const int socket : sockets.found()) device->close_if_left_open(sockets_.emplace_back(socket));
    for (const int object : loaded.found()) filter_copies_.emplace_back(object);
    std::ranges::copy(device->bindings(), std::back_inserter(queues_));
    return device;
  }

  /// The copy that stays attached knows only the last device's sockets.
  void enter_sockets_in_filter() const {
    const FileDescriptor map = map_on(index_, "xsks_map");
    for (std::uint32_t queue = 0; queue < sockets_.size(); ++queue) {
      if (bpf_map_update_elem(map.get(), &queue, &sockets_[queue], BPF_ANY) != 0) {
        throw std::runtime_error{"cannot give the XDP filter its sockets; run as root"};
      }
      fcntl(sockets_[queue], F_SETFD, FD_CLOEXEC);
    }
  }

  /// The NIC spreads BFD over all of its queues, however few workers there are.
  void share_queues(std::uint16_t workers) {
    shares_.resize(workers);
    for (std::uint16_t worker = 0; worker < workers; ++worker) {
      QueueBinding& binding = queues_[worker];
      binding.wake_fd = wake_sets_.emplace_back(epoll_create1(EPOLL_CLOEXEC)).get();
      for (std::size_t queue = worker; queue < queues_.size(); queue += workers) {
        epoll_event readable{.events = EPOLLIN};
        epoll_ctl(binding.wake_fd, EPOLL_CTL_ADD, sockets_[queue], &readable);
        shares_[worker].push_back({queues_[queue].device, queues_[queue].queue});
      }
      binding.receive_from = shares_[worker];
      binding.depth = kFillRingSize * static_cast<std::uint32_t>(shares_[worker].size());
      binding.filter.accept_unfinished_checksum = binding.kernel_backed = true;
    }
    queues_.resize(workers);
  }

  KernelInterface interface_;
  int index_;
  FileDescriptor claim_;
  bool keeps_link_;
  std::vector<std::unique_ptr<EthDevice>> more_devices_;
  std::vector<std::vector<QueueName>> shares_;
  std::vector<int> sockets_;
  std::vector<FileDescriptor> filter_copies_;  ///< The driver never closes them.
  std::vector<FileDescriptor> wake_sets_;
  XdpIntake intake_;
  FileDescriptor attachment_;
};

}  // namespace

std::unique_ptr<Port> open_af_xdp(const PortConfig& config, const PortContext& context) {
  return std::make_unique<AfXdpPort>(config, context);
}

}  // namespace bfdx
