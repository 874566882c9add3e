#pragma once

#include <string>
#include <vector>

#include "dataplane/port/port_config.h"
#include "dataplane/protocol/address.h"

namespace bfdx {

struct KernelInterface {
  unsigned index = 0;
  MacAddress mac;
  bool promiscuous = false;
};

/// An Ethernet interface that this process is allowed to share.
/// Throws std::runtime_error with a sentence that says what to do.
KernelInterface find_shareable_interface(const std::string& name);

/// Whether it has no Ethernet header and one far end, as GRE, WireGuard and tun have.
bool is_tunnel(const std::string& name);

/// The names of the interfaces that a [[port]] matches now.
std::vector<std::string> interfaces_matching(const PortConfig& config);

struct Channels {
  std::uint16_t receive_queues = 1;
  std::uint16_t combined = 0;  ///< Those of them that are paired with a transmit queue.
};

/// As `ethtool -l` shows them.
Channels channels_of(const std::string& name);

/// Finds the sockets that a DPDK driver opens, since it does not tell.
class NewSockets {
 public:
  explicit NewSockets(int family) : family_{family}, before_{list()} {}
  /// Those opened since construction, in order.
  std::vector<int> found() const;

 private:
  std::vector<int> list() const;

  int family_;
  std::vector<int> before_;
};

}  // namespace bfdx
