#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "control/host/host.h"
#include "control/host/host_dump.h"

struct mnl_socket;
struct nlmsghdr;

namespace bfdx {

/// A netlink socket that never blocks. The kernel answers a request before send() returns.
class NetlinkSocket {
 public:
  /// Throws std::system_error.
  NetlinkSocket(int protocol, std::initializer_list<unsigned> groups, int receive_buffer);

  int fd() const;
  /// Passes on up to `limit` waiting datagrams. Returns false if the kernel has dropped some.
  bool read(const std::function<void(Bytes)>& handle, std::size_t limit = SIZE_MAX);
  /// Whether the last read() ended for want of datagrams.
  bool drained() const { return drained_; }

  void request_dump(Dump dump);
  void request_route(const Flow& flow);
  void request_neighbour(const OnLink& key, Host::Ask ask);
  void request_static_neighbour(const OnLink& key, const MacAddress& mac);

 private:
  nlmsghdr* start(std::uint16_t type, std::uint16_t flags);
  nlmsghdr* start_neighbour(std::uint16_t type, const OnLink& key, std::uint16_t flags, std::uint16_t state,
                            std::uint8_t use);
  void send(const nlmsghdr* message);

  std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
  std::vector<std::uint8_t> buffer_;
  bool drained_ = true;
};

}  // namespace bfdx
