#include "control/snmp/ldp_details.h"

#include <ifaddrs.h>
#include <netinet/in.h>
#include <sys/un.h>

#include "dataplane/os/file_descriptor.h"

namespace bfdx {
namespace {

constexpr timeval kLdpdPatience{0, 200'000};
constexpr std::size_t kLargestLdpdReply = std::size_t{4} << 20;

IpAddress address_in(const sockaddr* address) {
  const auto octets = [](const auto& field) {
    return IpAddress{Bytes{reinterpret_cast<const std::uint8_t*>(&field), sizeof field}};
  };
  if (address == nullptr) return {};
  if (address->sa_family == AF_INET) return octets(reinterpret_cast<const sockaddr_in*>(address)->sin_addr);
  if (address->sa_family == AF_INET6)
    return octets(reinterpret_cast<const sockaddr_in6*>(address)->sin6_addr);
  return {};
}

}  // namespace

std::vector<std::uint8_t> ask_ldpd_for_neighbours(const std::string& path) {
  const FileDescriptor ldpd{socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO})
    setsockopt(ldpd.get(), SOL_SOCKET, option, &kLdpdPatience, sizeof kLdpdPatience);
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  const LdpdHeader request{LdpdHeader::kNeighbour};
  if (connect(ldpd.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      send(ldpd.get(), &request, sizeof request, MSG_NOSIGNAL) != sizeof request)
    return {};

  std::vector<std::uint8_t> reply;
  std::array<std::uint8_t, 16384> piece;
  while (!ends_ldpd_reply(reply)) {
    const ssize_t size = recv(ldpd.get(), piece.data(), piece.size(), 0);
    if (size <= 0 || reply.size() > kLargestLdpdReply) return {};
    reply.insert(reply.end(), piece.begin(), piece.begin() + size);
  }
  return reply;
}

std::optional<mib::TransportKind> transport_kind_of(const LdpDiscovery& discovery) {
  ifaddrs* first = nullptr;
  if (discovery.transport.empty() || getifaddrs(&first) != 0) return std::nullopt;
  const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> all{first, freeifaddrs};
  for (const ifaddrs* each = first; each != nullptr; each = each->ifa_next) {
    if (address_in(each->ifa_addr) != discovery.transport) continue;
    return std::ranges::count(discovery.interfaces, each->ifa_name) != 0 ? mib::TransportKind::Interface
                                                                         : mib::TransportKind::Loopback;
  }
  return std::nullopt;
}

}  // namespace bfdx
