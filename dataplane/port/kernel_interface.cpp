#include "dataplane/port/kernel_interface.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <filesystem>
#include <memory>
#include <stdexcept>

#include "dataplane/os/file_descriptor.h"

namespace bfdx {

KernelInterface find_shareable_interface(const std::string& name) {
  const unsigned index = if_nametoindex(name.c_str());
  if (index == 0)
    throw std::runtime_error{"there is no such interface; create it, or pick a name from `ip link`"};
  const FileDescriptor probe{socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)};
  if (!probe) throw std::runtime_error{"not permitted; run as root, or with CAP_NET_RAW and CAP_NET_ADMIN"};
  ifreq request{};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  if (ioctl(probe.get(), SIOCGIFHWADDR, &request) != 0 || request.ifr_hwaddr.sa_family != ARPHRD_ETHER) {
    throw std::runtime_error{
        "it is not an Ethernet interface; pick one that `ip link` shows as link/ether or, for af_packet, as "
        "POINTOPOINT"};
  }
  const auto mac = MacAddress::from({reinterpret_cast<const std::uint8_t*>(request.ifr_hwaddr.sa_data), 6});
  return {index, mac,
          ioctl(probe.get(), SIOCGIFFLAGS, &request) == 0 && (request.ifr_flags & IFF_PROMISC) != 0};
}

bool is_tunnel(const std::string& name) {
  const FileDescriptor probe{socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  ifreq request{};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  return ioctl(probe.get(), SIOCGIFHWADDR, &request) == 0 && request.ifr_hwaddr.sa_family != ARPHRD_ETHER &&
         ioctl(probe.get(), SIOCGIFFLAGS, &request) == 0 && (request.ifr_flags & IFF_POINTOPOINT) != 0;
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
  const FileDescriptor probe{socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  ethtool_channels channels{.cmd = ETHTOOL_GCHANNELS};
  ifreq request{};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_data = reinterpret_cast<char*>(&channels);
  ioctl(probe.get(), SIOCETHTOOL, &request);
  return {static_cast<std::uint16_t>(std::max(channels.combined_count + channels.rx_count, 1U)),
          static_cast<std::uint16_t>(channels.combined_count)};
}

std::vector<int> NewSockets::list() const {
  std::vector<int> sockets;
  for (const auto& entry : std::filesystem::directory_iterator{"/proc/self/fd"}) {
    const int fd = std::stoi(entry.path().filename());
    int family = 0;
    socklen_t size = sizeof family;
    if (getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &family, &size) == 0 && family == family_)
      sockets.push_back(fd);
  }
  std::ranges::sort(sockets);
  return sockets;
}

std::vector<int> NewSockets::found() const {
  std::vector<int> added;
  std::ranges::set_difference(list(), before_, std::back_inserter(added));
  return added;
}

}  // namespace bfdx
