#pragma once

#include <linux/ethtool.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <string>
#include <vector>

#include "dataplane/os/file_descriptor.h"
#include "dataplane/protocol/address.h"

namespace bfdx::model {

using Frame = std::vector<std::uint8_t>;

/// The veth that is a model's cable. Setting it down takes the carrier from the far end.
class Wire {
 public:
  explicit Wire(std::string name)
      : name_{std::move(name)}, socket_{socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)} {
    const int on = 1;
    const int room = 1 << 24;
    setsockopt(socket_.get(), SOL_PACKET, PACKET_AUXDATA, &on, sizeof on);
    setsockopt(socket_.get(), SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof on);
    setsockopt(socket_.get(), SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
    const sockaddr_ll address{AF_PACKET, swap_bytes<std::uint16_t>(ETH_P_ALL), static_cast<int>(index())};
    if (index() != 0) (void)bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address);
  }

  unsigned index() const { return if_nametoindex(name_.c_str()); }
  MacAddress mac() const {
    const ifreq answer = ask(SIOCGIFHWADDR);
    return MacAddress::from({reinterpret_cast<const std::uint8_t*>(answer.ifr_hwaddr.sa_data), 6});
  }

  bool has_carrier() const {
    ethtool_value link{.cmd = ETHTOOL_GLINK};
    ifreq request{};
    request.ifr_data = reinterpret_cast<char*>(&link);
    ask(SIOCETHTOOL, request);
    return link.data != 0 || name_ == "-";
  }

  void set_flag(short flag, bool on) const {
    ifreq request = ask(SIOCGIFFLAGS);
    request.ifr_flags = static_cast<short>(on ? request.ifr_flags | flag : request.ifr_flags & ~flag);
    ask(SIOCSIFFLAGS, request);
  }

  void set_mtu(int mtu) const {
    ifreq request{};
    request.ifr_mtu = mtu;
    ask(SIOCSIFMTU, request);
  }

  void send(Bytes frame) const { ::send(socket_.get(), frame.data(), frame.size(), MSG_DONTWAIT); }

  void wait(int milliseconds) const {
    pollfd readable{.fd = socket_.get(), .events = POLLIN};
    poll(&readable, 1, milliseconds);
  }

  /// Empty if there is none. It has the tag that the kernel took off.
  Frame receive() {
    iovec piece{buffer_.data(), buffer_.size()};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(tpacket_auxdata))> control{};
    msghdr message{
        .msg_iov = &piece, .msg_iovlen = 1, .msg_control = control.data(), .msg_controllen = control.size()};
    const ssize_t size = recvmsg(socket_.get(), &message, MSG_DONTWAIT);
    if (size < ETH_HLEN) return {};
    Frame frame{buffer_.begin(), buffer_.begin() + size};
    tpacket_auxdata details{};
    std::memcpy(&details, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof details);
    if ((details.tp_status & TP_STATUS_VLAN_VALID) != 0) {
      frame.insert(frame.begin() + 12, 4, 0);
      store_be<std::uint16_t>(frame, 12, details.tp_vlan_tpid);
      store_be<std::uint16_t>(frame, 14, details.tp_vlan_tci);
    }
    return frame;
  }

 private:
  ifreq ask(unsigned long command, ifreq request = {}) const {
    name_.copy(request.ifr_name, IFNAMSIZ - 1);
    ioctl(socket_.get(), command, &request);
    return request;
  }

  std::string name_;
  FileDescriptor socket_;
  Frame buffer_ = Frame(65536);
};

}  // namespace bfdx::model
