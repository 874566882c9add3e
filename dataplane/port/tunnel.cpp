// DPDK's af_packet driver knows only Ethernet. So a null device stands for the tunnel, and its callbacks move
// the packets, putting on and taking off the Ethernet header that a worker expects.
#include "dataplane/port/tunnel.h"

#include <fmt/core.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <rte_ethdev.h>
#include <rte_malloc.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <system_error>

#include "dataplane/os/file_descriptor.h"
#include "dataplane/port/kernel_guard.h"
#include "dataplane/port/socket_error.h"
#include "dataplane/port/socket_filter.h"

namespace bfdx {
namespace {

/// Both ends have this address, which no frame carries past the port.
constexpr MacAddress kTunnelMac{{2, 0, 0, 0, 0, 1}};
constexpr unsigned kSlotSize = FrameRing::kMaxFrame;
constexpr unsigned kBlockSize = 65536;

void require(bool done, const char* step) {
  if (!done) throw std::system_error{errno, std::generic_category(), step};
}

/// A packet socket with a receive ring, so that polling it takes no system call.
class TunnelSocket {
 public:
  TunnelSocket(const std::string& name, unsigned slots)
      : index_{static_cast<int>(if_nametoindex(name.c_str()))},
        slots_{slots},
        socket_{socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)} {
    if (!socket_)
      throw std::runtime_error{"not permitted; run as root, or with CAP_NET_RAW and CAP_NET_ADMIN"};
    receive_only_bfd(fd(), Framing::None);
    const int version = TPACKET_V2;
    const tpacket_req ring{kBlockSize, slots * kSlotSize / kBlockSize, kSlotSize, slots};
    require(setsockopt(fd(), SOL_PACKET, PACKET_VERSION, &version, sizeof version) == 0 &&
                setsockopt(fd(), SOL_PACKET, PACKET_RX_RING, &ring, sizeof ring) == 0,
            "cannot make a receive ring");
    const int send_buffer = static_cast<int>(slots * kSlotSize);
    setsockopt(fd(), SOL_SOCKET, SO_SNDBUFFORCE, &send_buffer, sizeof send_buffer);
    const sockaddr_ll address{AF_PACKET, swap_bytes<std::uint16_t>(ETH_P_ALL), index_};
    require(bind(fd(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0,
            "cannot bind the packet socket");
    void* memory =
        mmap(nullptr, slots * kSlotSize, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, fd(), 0);
    require(memory != MAP_FAILED, "cannot map the receive ring");
    ring_ = static_cast<std::uint8_t*>(memory);
  }
  ~TunnelSocket() { munmap(ring_, slots_ * kSlotSize); }
  TunnelSocket(const TunnelSocket&) = delete;
  TunnelSocket& operator=(const TunnelSocket&) = delete;

  int fd() const { return socket_.get(); }

  std::size_t receive(std::span<rte_mbuf*> buffers, rte_mempool* pool) {
    std::size_t count = 0;
    for (; count < buffers.size(); ++count, next_ = (next_ + 1) % slots_) {
      std::uint8_t* slot = ring_ + next_ * kSlotSize;
      auto& header = *reinterpret_cast<tpacket2_hdr*>(slot);
      const std::atomic_ref status{header.tp_status};
      if ((status.load(std::memory_order_acquire) & TP_STATUS_USER) == 0) break;
      buffers[count] = rte_pktmbuf_alloc(pool);
      if (buffers[count] == nullptr) break;
      // It fits, since the slot's own header is longer than Ethernet's.
      const auto size = static_cast<std::uint16_t>(kEthernetSize + header.tp_snaplen);
      const MutableBytes frame{reinterpret_cast<std::uint8_t*>(rte_pktmbuf_append(buffers[count], size)),
                               size};
      std::ranges::copy(kTunnelMac.bytes, std::ranges::copy(kTunnelMac.bytes, frame.begin()).out);
      store_raw(frame, 12,
                reinterpret_cast<const sockaddr_ll*>(slot + TPACKET_ALIGN(sizeof header))->sll_protocol);
      std::memcpy(&frame[kEthernetSize], slot + header.tp_net, header.tp_snaplen);
      status.store(TP_STATUS_KERNEL, std::memory_order_release);
    }
    return count;
  }

  /// Moves those that were sent to the front, and returns how many they are.
  std::size_t send(std::span<rte_mbuf*> buffers) const {
    std::size_t sent = 0;
    for (rte_mbuf*& buffer : buffers) {
      const Bytes frame{rte_pktmbuf_mtod(buffer, const std::uint8_t*), buffer->data_len};
      // The kernel wants room for the device's kind of address, although it reads none.
      sockaddr_storage address{};
      const sockaddr_ll link{AF_PACKET, load_raw<std::uint16_t>(frame, 12), index_};
      std::memcpy(&address, &link, sizeof link);
      if (sendto(fd(), &frame[kEthernetSize], frame.size() - kEthernetSize, 0,
                 reinterpret_cast<const sockaddr*>(&address), sizeof address) >= 0) {
        std::swap(buffers[sent++], buffer);
      }
    }
    return sent;
  }

 private:
  int index_;
  std::size_t slots_;
  FileDescriptor socket_;
  std::uint8_t* ring_ = nullptr;
  std::size_t next_ = 0;
};

class TunnelPort final : public Port {
 public:
  TunnelPort(const PortConfig& config, const PortContext& context)
      : socket_{config.name, config.queue_size}, guard_{config.name} {
    device_ = std::make_unique<EthDevice>(fmt::format("net_null_bfdx{},no-rx=1", context.id));
    device_->start({1, config.queue_size, EthDevice::Rings::Copy});
    queues_ = device_->bindings();
    QueueBinding& queue = queues_.front();
    queue.filter.accept_unfinished_checksum = queue.kernel_backed = true;
    queue.depth = config.queue_size;
    queue.wake_fd = socket_.fd();
    receiving_.reset(rte_eth_add_rx_callback(device_->id(), 0, receive, this));
    sending_.reset(rte_eth_add_tx_callback(device_->id(), 0, send, this));
    if (!receiving_ || !sending_) throw std::runtime_error{"this DPDK was built without queue callbacks"};
  }

  ~TunnelPort() override {
    rte_eth_remove_rx_callback(device_->id(), 0, receiving_.get());
    rte_eth_remove_tx_callback(device_->id(), 0, sending_.get());
  }

  std::string_view mode() const override { return "af_packet"; }
  MacAddress mac() const override { return kTunnelMac; }
  std::string driver() const override { return "tunnel"; }
  void take(const Intake& intake) override {
    guard_.hide(intake);
    if (std::exchange(filter_.extra_ports, intake.extra_ports) != intake.extra_ports) sift(filter_.sieve);
  }
  void sift(const std::optional<Sieve>& sieve) override {
    filter_.sieve = sieve;
    receive_only_bfd(socket_.fd(), Framing::None, filter_);
  }
  std::uint64_t queue_drops() override { return drops_ += take_ring_drops(socket_.fd()); }
  void link_changed() override { clear_socket_error(socket_.fd()); }

 private:
  struct FreeCallback {
    void operator()(const rte_eth_rxtx_callback* callback) const {
      rte_free(const_cast<rte_eth_rxtx_callback*>(callback));
    }
  };
  using Callback = std::unique_ptr<const rte_eth_rxtx_callback, FreeCallback>;

  static std::uint16_t receive(std::uint16_t /*device*/, std::uint16_t /*queue*/, rte_mbuf** buffers,
                               std::uint16_t /*count*/, std::uint16_t room, void* self) {
    auto& port = *static_cast<TunnelPort*>(self);
    return static_cast<std::uint16_t>(
        port.socket_.receive({buffers, room}, static_cast<rte_mempool*>(port.queues_.front().pool)));
  }

  static std::uint16_t send(std::uint16_t /*device*/, std::uint16_t /*queue*/, rte_mbuf** buffers,
                            std::uint16_t count, void* self) {
    return static_cast<std::uint16_t>(static_cast<TunnelPort*>(self)->socket_.send({buffers, count}));
  }

  TunnelSocket socket_;
  KernelGuard guard_;
  SocketFilter filter_;
  Callback receiving_;
  Callback sending_;
  std::uint64_t drops_ = 0;
};

}  // namespace

std::unique_ptr<Port> open_tunnel(const PortConfig& config, const PortContext& context) {
  return std::make_unique<TunnelPort>(config, context);
}

}  // namespace bfdx
