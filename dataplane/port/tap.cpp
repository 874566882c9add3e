#include "dataplane/port/tap.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>

#include <stdexcept>

namespace bfdx {

Tap::Tap(const std::string& name, const MacAddress& mac)
    : fd_{open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC)} {
  ifreq request{};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_flags = IFF_TAP | IFF_NO_PI;
  if (!fd_ || ioctl(fd(), TUNSETIFF, &request) != 0) {
    throw std::runtime_error{
        errno == EINVAL || errno == EBUSY
            ? "its TAP needs a name that no other interface has; choose another"
            : "cannot make its TAP; load the tun module, and run as root or with CAP_NET_ADMIN"};
  }
  set_carrier(false);

  request.ifr_hwaddr.sa_family = ARPHRD_ETHER;
  std::memcpy(request.ifr_hwaddr.sa_data, mac.bytes.data(), mac.bytes.size());
  const FileDescriptor control{socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  const bool ready =
      ioctl(fd(), SIOCSIFHWADDR, &request) == 0 && ioctl(control.get(), SIOCGIFFLAGS, &request) == 0;
  request.ifr_flags |= IFF_UP;
  if (!ready || ioctl(control.get(), SIOCSIFFLAGS, &request) != 0) {
    throw std::runtime_error{"cannot give its TAP the MAC " + to_string(mac) +
                             "; give the device a unicast one"};
  }
}

MacAddress Tap::mac() const {
  ifreq request{};
  ioctl(fd(), SIOCGIFHWADDR, &request);
  return MacAddress::from({reinterpret_cast<const std::uint8_t*>(request.ifr_hwaddr.sa_data), 6});
}

void Tap::set_carrier(bool carrier) const {
  const int on = carrier ? 1 : 0;
  ioctl(fd(), TUNSETCARRIER, &on);
}

}  // namespace bfdx
