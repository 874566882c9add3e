#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "control/host/host_state.h"

struct mnl_socket;
struct nlmsghdr;

namespace bfdx {

/// An rtnetlink socket that never blocks. The kernel answers a request before send() returns.
class NetlinkSocket {
 public:
  /// `groups` is a mask of RTMGRP_ values.
  NetlinkSocket(unsigned groups, int receive_buffer);

  int fd() const;
  /// Passes on up to `limit` waiting datagrams. Returns false if the kernel has dropped some.
  bool read(const std::function<void(Bytes)>& handle, std::size_t limit = SIZE_MAX);

  void request_dump(std::uint16_t type);
  void request_route(const IpAddress& peer, const IpAddress& local, IfIndex interface);
  void request_neighbour_use(const HostState::OnLink& key);
  void request_neighbour_probe(const HostState::OnLink& key);

  void request_static_neighbour(const HostState::OnLink& key, const MacAddress& mac);

 private:
  nlmsghdr* start(std::uint16_t type, std::uint16_t flags);
  nlmsghdr* start_neighbour(const HostState::OnLink& key, std::uint16_t flags, std::uint16_t state,
                            std::uint8_t use);
  void send(const nlmsghdr* message);

  std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
  std::vector<std::uint8_t> buffer_;
};

}  // namespace bfdx
