#pragma once

#include <string>
#include <vector>

#include "dataplane/port/port_config.h"
#include "dataplane/protocol/address.h"

namespace bfdx {

struct KernelInterface {
  unsigned index = 0;
  bool promiscuous = false;
};

/// An Ethernet interface that this process is allowed to share.
/// Throws std::runtime_error with a sentence that says what to do.
KernelInterface find_shareable_interface(const std::string& name);

/// Whether it has no Ethernet header and one far end, as GRE, WireGuard and tun have.
bool is_tunnel(const std::string& name);

/// Zero if there is no such interface.
unsigned mtu_of(const std::string& name);
void set_mtu(const std::string& name, unsigned mtu);
/// The kernel may hold back the news of a lost carrier for a second. From Linux 6.8 on, this ends the wait.
void announce_carrier(const std::string& name);
std::string kernel_driver_of(const std::string& name);
/// Its multicast addresses and those of the interfaces above it. Those of IPv6 neighbour discovery are first.
std::vector<MacAddress> groups_of(const std::string& name);

/// Sets an interface down again, if it was down. Probing a Mellanox device sets its interface up.
class KeptDown {
 public:
  explicit KeptDown(std::string name);
  ~KeptDown();
  KeptDown(const KeptDown&) = delete;
  KeptDown& operator=(const KeptDown&) = delete;

 private:
  std::string name_;
  bool was_down_;
};

/// The names of the interfaces that a [[port]] matches now.
std::vector<std::string> interfaces_matching(const PortConfig& config);

struct Channels {
  std::uint16_t receive_queues = 1;
  std::uint16_t combined = 0;  ///< Those of them that are paired with a transmit queue.
};

/// As `ethtool -l` shows them.
Channels channels_of(const std::string& name);

}  // namespace bfdx
