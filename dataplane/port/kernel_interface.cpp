#include "dataplane/port/kernel_interface.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <fstream>
#include <memory>
#include <stdexcept>

#include "dataplane/os/file_descriptor.h"

namespace bfdx {
namespace {

/// Nothing if the kernel refuses.
std::optional<ifreq> ask(const std::string& name, unsigned long command, ifreq request = {}) {
  const FileDescriptor probe{socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  return ioctl(probe.get(), command, &request) == 0 ? std::optional{request} : std::nullopt;
}

template <typename Query>
Query ask_ethtool(const std::string& name, Query query) {
  ifreq request{};
  request.ifr_data = reinterpret_cast<char*>(&query);
  ask(name, SIOCETHTOOL, request);
  return query;
}

bool has_flag(const std::string& name, short flag) {
  const auto answer = ask(name, SIOCGIFFLAGS);
  return answer && (answer->ifr_flags & flag) != 0;
}

}  // namespace

KernelInterface find_shareable_interface(const std::string& name) {
  const unsigned index = if_nametoindex(name.c_str());
  if (index == 0)
    throw std::runtime_error{"there is no such interface; create it, or pick a name from `ip link`"};
  if (!FileDescriptor{socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)})
    throw std::runtime_error{"not permitted; run as root, or with CAP_NET_RAW and CAP_NET_ADMIN"};
  const auto address = ask(name, SIOCGIFHWADDR);
  if (!address || address->ifr_hwaddr.sa_family != ARPHRD_ETHER) {
    throw std::runtime_error{
        "it is not an Ethernet interface; pick one that `ip link` shows as link/ether or, for af_packet, as "
        "POINTOPOINT"};
  }
  return {index, has_flag(name, IFF_PROMISC)};
}

bool is_tunnel(const std::string& name) {
  const auto address = ask(name, SIOCGIFHWADDR);
  return address && address->ifr_hwaddr.sa_family != ARPHRD_ETHER && has_flag(name, IFF_POINTOPOINT);
}

unsigned mtu_of(const std::string& name) { return ask(name, SIOCGIFMTU).value_or(ifreq{}).ifr_mtu; }

void set_mtu(const std::string& name, unsigned mtu) {
  ifreq request{};
  request.ifr_mtu = static_cast<int>(mtu);
  ask(name, SIOCSIFMTU, request);
}

void announce_carrier(const std::string& name) { ask_ethtool(name, ethtool_value{.cmd = ETHTOOL_GLINK}); }

std::string kernel_driver_of(const std::string& name) {
  return ask_ethtool(name, ethtool_drvinfo{.cmd = ETHTOOL_GDRVINFO}).driver;
}

std::vector<MacAddress> groups_of(const std::string& name) {
  std::vector<MacAddress> groups;
  std::ifstream list{"/proc/thread-self/net/dev_mcast"};
  for (std::string index, interface, users, global, hex;
       list >> index >> interface >> users >> global >> hex;) {
    if (interface != name || hex.size() != 12) continue;
    MacAddress& group = groups.emplace_back();
    for (std::size_t at = 0; at < group.bytes.size(); ++at)
      std::from_chars(&hex[2 * at], &hex[2 * at + 2], group.bytes[at], 16);
  }
  // RFC 2464 7, RFC 4291 2.7.1
  std::ranges::sort(groups, {}, [](const MacAddress& group) {
    return std::pair{group.bytes[0] != 0x33 || group.bytes[2] != 0xff, group};
  });
  return groups;
}

KeptDown::KeptDown(std::string name) : name_{std::move(name)} {
  const auto flags = ask(name_, SIOCGIFFLAGS);
  was_down_ = flags && (flags->ifr_flags & IFF_UP) == 0;
}

KeptDown::~KeptDown() {
  auto flags = was_down_ ? ask(name_, SIOCGIFFLAGS) : std::nullopt;
  if (!flags) return;
  flags->ifr_flags &= ~IFF_UP;
  ask(name_, SIOCSIFFLAGS, *flags);
}

std::vector<std::string> interfaces_matching(const PortConfig& config) {
  using Entry = struct if_nameindex;
  const std::unique_ptr<Entry, void (*)(Entry*)> all{if_nameindex(), if_freenameindex};
  std::vector<std::string> names;
  for (const Entry* each = all.get(); each != nullptr && each->if_index != 0; ++each) {
    if (config.matches(each->if_name)) names.emplace_back(each->if_name);
  }
  return names;
}

Channels channels_of(const std::string& name) {
  const auto channels = ask_ethtool(name, ethtool_channels{.cmd = ETHTOOL_GCHANNELS});
  return {static_cast<std::uint16_t>(std::max(channels.combined_count + channels.rx_count, 1U)),
          static_cast<std::uint16_t>(channels.combined_count)};
}

}  // namespace bfdx
