#include "control/snmp/host_interfaces.h"

#include <linux/ethtool.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>

#include "control/host/netlink_reader.h"
#include "control/routing/reply.h"

namespace bfdx {
namespace {

using mib::InterfaceRow;
using mib::InterfaceStatus;
using mib::InterfaceType;

constexpr std::size_t kLargestDatagram = 65536;

constexpr auto kInterfaceKinds = std::to_array<reply::Named<InterfaceType>>({
    {"vlan", InterfaceType::Vlan},
    {"bond", InterfaceType::Lag},
    {"bridge", InterfaceType::Bridge},
    {"vrf", InterfaceType::Virtual},
    {"dummy", InterfaceType::Virtual},
});

InterfaceType interface_type(unsigned hardware, std::string_view kind) {
  if (const auto type = reply::look_up(kInterfaceKinds, kind)) return *type;
  switch (hardware) {
    case ARPHRD_ETHER: return InterfaceType::Ethernet;
    case ARPHRD_LOOPBACK: return InterfaceType::Loopback;
    case ARPHRD_PPP: return InterfaceType::Ppp;
    case ARPHRD_INFINIBAND: return InterfaceType::Infiniband;
    default: return kind.empty() ? InterfaceType::Other : InterfaceType::Tunnel;
  }
}

InterfaceStatus interface_status(unsigned flags, std::uint8_t state) {
  using enum InterfaceStatus;
  // By the kernel's IF_OPER numbers. It leaves unknown those that need no carrier, such as the loopback.
  constexpr std::array kStates{Unknown, NotPresent, Down, LowerLayerDown, Testing, Dormant, Up};
  if ((flags & IFF_UP) == 0) return Down;
  if ((flags & IFF_RUNNING) != 0) return Up;
  return state < kStates.size() ? kStates[state] : Unknown;
}

std::uint32_t megabits_of(int socket, const std::string& name) {
  ethtool_cmd settings{.cmd = ETHTOOL_GSET};
  ifreq request{};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_data = reinterpret_cast<char*>(&settings);
  if (ioctl(socket, SIOCETHTOOL, &request) != 0) return 0;
  const std::uint32_t speed = ethtool_cmd_speed(&settings);
  return speed == static_cast<std::uint32_t>(SPEED_UNKNOWN) ? 0 : speed;
}

InterfaceRow interface_row(const ifinfomsg& link, Bytes attributes) {
  const std::string kind = netlink::text(netlink::attribute(attributes, IFLA_LINKINFO), IFLA_INFO_KIND);
  const Bytes address =
      link.ifi_type == ARPHRD_ETHER ? netlink::attribute(attributes, IFLA_ADDRESS) : Bytes{};
  rtnl_link_stats64 counts{};
  const Bytes statistics = netlink::attribute(attributes, IFLA_STATS64);  // It grows with the kernel.
  std::copy_n(statistics.begin(), std::min(statistics.size(), sizeof counts),
              reinterpret_cast<std::uint8_t*>(&counts));
  return {
      .index = static_cast<std::uint32_t>(link.ifi_index),
      .name = netlink::text(attributes, IFLA_IFNAME),
      .alias = netlink::text(attributes, IFLA_IFALIAS),
      .address = {address.begin(), address.end()},
      .type = interface_type(link.ifi_type, kind),
      .mtu = netlink::number(attributes, IFLA_MTU),
      .enabled = (link.ifi_flags & IFF_UP) != 0,
      .status = interface_status(link.ifi_flags, netlink::number<std::uint8_t>(attributes, IFLA_OPERSTATE)),
      .promiscuous = netlink::number(attributes, IFLA_PROMISCUITY) != 0,
      .physical = kind.empty() && link.ifi_type != ARPHRD_LOOPBACK,
      .in = {counts.rx_bytes, counts.rx_packets, counts.multicast,
             counts.rx_dropped + counts.rx_missed_errors, counts.rx_errors},
      .out = {counts.tx_bytes, counts.tx_packets, std::nullopt, counts.tx_dropped, counts.tx_errors},
  };
}

std::vector<InterfaceRow> dump_interfaces() {
  const auto failure = [](int error) {
    return std::system_error{error, std::generic_category(), "listing the interfaces"};
  };
  const FileDescriptor kernel{socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE)};
  const struct {
    nlmsghdr header;
    ifinfomsg link;
  } request{
      {.nlmsg_len = sizeof request, .nlmsg_type = RTM_GETLINK, .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP},
      {}};
  if (!kernel || send(kernel.get(), &request, sizeof request, 0) < 0) throw failure(errno);

  std::vector<InterfaceRow> rows;
  std::vector<std::uint8_t> datagram(kLargestDatagram);
  for (bool done = false; !done;) {
    const ssize_t size = recv(kernel.get(), datagram.data(), datagram.size(), 0);
    if (size < 0) throw failure(errno);
    netlink::for_each_message(Bytes{datagram}.first(size), [&](const nlmsghdr& header, Bytes body) {
      if (header.nlmsg_type == NLMSG_ERROR)
        throw failure(-static_cast<int>(load_raw<std::uint32_t>(body, 0)));
      done |= header.nlmsg_type == NLMSG_DONE;
      ifinfomsg link{};
      if (Bytes attributes; header.nlmsg_type == RTM_NEWLINK && netlink::split(body, link, attributes))
        rows.push_back(interface_row(link, attributes));
    });
  }
  // A dump that a change interrupts can repeat a row.
  std::ranges::sort(rows, {}, &InterfaceRow::index);
  rows.erase(std::ranges::unique(rows, {}, &InterfaceRow::index).begin(), rows.end());
  for (InterfaceRow& row : rows) row.megabits = megabits_of(kernel.get(), row.name);
  return rows;
}

void count_by_device(const DeviceCounters& device, InterfaceRow& row) {
  row.in = {device.octets_in, device.packets_in, std::nullopt, device.missed, device.errors_in};
  row.out = {device.octets_out, device.packets_out, std::nullopt, row.out.discards, device.errors_out};
  row.physical = true;
  row.megabits = 0;  // A TAP's speed is made up.
}

}  // namespace

void HostInterfaces::follow(const LinkTable& links, std::span<const PortStatus> ports, Instant now) {
  const auto before = notes_.get();
  auto all = std::make_shared<AllNotes>();
  for (const auto& [index, link] : links.all()) {
    const Instant appeared = before ? now : Instant{};
    Notes notes =
        before && before->contains(index) ? before->at(index) : Notes{link.carrier, appeared, appeared};
    if (std::exchange(notes.carrier, link.carrier) != link.carrier) notes.changed_at = now;
    all->emplace_hint(all->end(), index, notes);
  }
  for (const PortStatus& port : ports) {
    const auto found = all->find(port.link.index);
    if (!port.device || found == all->end()) continue;
    Notes& notes = found->second;
    if (notes.device && (port.device->packets_in < notes.device->packets_in ||
                         port.device->packets_out < notes.device->packets_out))
      notes.counted_from = now;
    notes.device = port.device;
  }
  notes_.set(std::move(all));
}

std::vector<InterfaceRow> HostInterfaces::read() const {
  std::vector<InterfaceRow> rows = dump_interfaces();
  const auto all = notes_.get();
  for (InterfaceRow& row : rows) {
    if (!all || !all->contains(row.index)) continue;
    const Notes& notes = all->at(row.index);
    row.changed_at = notes.changed_at;
    row.counted_from = notes.counted_from;
    if (notes.device) count_by_device(*notes.device, row);
  }
  return rows;
}

}  // namespace bfdx
