#include "control/host/netlink_socket.h"

#include <libmnl/libmnl.h>
#include <linux/netconf.h>
#include <linux/rtnetlink.h>
#include <netinet/in.h>

#include <system_error>

namespace bfdx {
namespace {

std::uint8_t family_of(const IpAddress& address) {
  return address.family() == Family::V6 ? AF_INET6 : AF_INET;
}

template <typename Header>
Header& put_header(nlmsghdr* message) {
  return *static_cast<Header*>(mnl_nlmsg_put_extra_header(message, sizeof(Header)));
}

void put_address(nlmsghdr* message, std::uint16_t type, const IpAddress& address) {
  if (!address.empty()) mnl_attr_put(message, type, address.bytes().size(), address.bytes().data());
}

}  // namespace

NetlinkSocket::NetlinkSocket(int protocol, std::initializer_list<unsigned> groups, int receive_buffer)
    : socket_{mnl_socket_open2(protocol, SOCK_NONBLOCK | SOCK_CLOEXEC), mnl_socket_close}, buffer_(65536) {
  unsigned mask = 0;
  for (const unsigned group : groups) mask |= 1U << (group - 1);
  if (!socket_ || mnl_socket_bind(socket_.get(), mask, MNL_SOCKET_AUTOPID) != 0) {
    throw std::system_error{errno, std::generic_category(), "cannot open a netlink socket"};
  }
  if (setsockopt(fd(), SOL_SOCKET, SO_RCVBUFFORCE, &receive_buffer, sizeof receive_buffer) != 0) {
    setsockopt(fd(), SOL_SOCKET, SO_RCVBUF, &receive_buffer, sizeof receive_buffer);
  }
}

int NetlinkSocket::fd() const { return mnl_socket_get_fd(socket_.get()); }

bool NetlinkSocket::read(const std::function<void(Bytes)>& handle, std::size_t limit) {
  bool complete = true;
  for (; limit != 0; --limit) {
    const ssize_t size = mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size());
    if (size > 0) {
      handle(Bytes{buffer_}.first(size));
    } else if (errno == ENOBUFS || errno == ENOSPC) {
      complete = false;
    } else {
      break;
    }
  }
  drained_ = limit != 0;
  return complete;
}

nlmsghdr* NetlinkSocket::start(std::uint16_t type, std::uint16_t flags) {
  nlmsghdr* message = mnl_nlmsg_put_header(buffer_.data());
  message->nlmsg_type = type;
  message->nlmsg_flags = NLM_F_REQUEST | flags;
  return message;
}

void NetlinkSocket::send(const nlmsghdr* message) {
  mnl_socket_sendto(socket_.get(), message, message->nlmsg_len);
}

void NetlinkSocket::request_dump(Dump dump) {
  nlmsghdr* message = start(dump.type, NLM_F_DUMP);
  switch (dump.type) {
    case RTM_GETLINK:
      put_header<ifinfomsg>(message).ifi_family = dump.family;
      mnl_attr_put_u32(message, IFLA_EXT_MASK, RTEXT_FILTER_BRVLAN_COMPRESSED | RTEXT_FILTER_SKIP_STATS);
      break;
    case RTM_GETADDR: put_header<ifaddrmsg>(message).ifa_family = dump.family; break;
    case RTM_GETNEIGH: put_header<ndmsg>(message).ndm_family = dump.family; break;
    case RTM_GETROUTE: put_header<rtmsg>(message).rtm_family = dump.family; break;
    case RTM_GETNETCONF: put_header<netconfmsg>(message).ncm_family = dump.family; break;
    default: break;
  }
  send(message);
}

void NetlinkSocket::request_route(const Flow& flow) {
  nlmsghdr* message = start(RTM_GETROUTE, 0);
  auto& header = put_header<rtmsg>(message);
  header.rtm_family = family_of(flow.peer);
  header.rtm_dst_len = static_cast<std::uint8_t>(flow.peer.bytes().size() * 8);
  header.rtm_src_len = static_cast<std::uint8_t>(flow.local.bytes().size() * 8);
  header.rtm_tos = static_cast<std::uint8_t>(flow.dscp << 2U);
  put_address(message, RTA_DST, flow.peer);
  put_address(message, RTA_SRC, flow.local);
  if (flow.device != 0) mnl_attr_put_u32(message, RTA_OIF, flow.device);
  mnl_attr_put_u8(message, RTA_IP_PROTO, IPPROTO_UDP);
  mnl_attr_put_u16(message, RTA_SPORT, swap_bytes(flow.source_port));
  mnl_attr_put_u16(message, RTA_DPORT, swap_bytes(flow.destination_port));
  send(message);
}

nlmsghdr* NetlinkSocket::start_neighbour(std::uint16_t type, const OnLink& key, std::uint16_t flags,
                                         std::uint16_t state, std::uint8_t use) {
  nlmsghdr* message = start(type, flags);
  put_header<ndmsg>(message) = {.ndm_family = family_of(key.second),
                                .ndm_ifindex = static_cast<int>(key.first),
                                .ndm_state = state,
                                .ndm_flags = use};
  put_address(message, NDA_DST, key.second);
  return message;
}

void NetlinkSocket::request_neighbour(const OnLink& key, Host::Ask ask) {
  switch (ask) {
    case Host::Ask::Use: return send(start_neighbour(RTM_NEWNEIGH, key, NLM_F_CREATE, NUD_NONE, NTF_USE));
    case Host::Ask::Doubt: return send(start_neighbour(RTM_NEWNEIGH, key, NLM_F_REPLACE, NUD_PROBE, 0));
    case Host::Ask::Forget: return send(start_neighbour(RTM_DELNEIGH, key, 0, NUD_NONE, 0));
  }
}

void NetlinkSocket::request_static_neighbour(const OnLink& key, const MacAddress& mac) {
  nlmsghdr* message = start_neighbour(RTM_NEWNEIGH, key, NLM_F_CREATE | NLM_F_REPLACE, NUD_PERMANENT, 0);
  mnl_attr_put(message, NDA_LLADDR, mac.bytes.size(), mac.bytes.data());
  send(message);
}

}  // namespace bfdx
