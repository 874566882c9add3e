#include "control/config/port_fields.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "control/base/text.h"
#include "dataplane/status/worker_record.h"

namespace bfdx {
namespace {

constexpr auto kSharedDrivers = std::to_array<std::string_view>({"af_packet", "af_xdp"});

bool is_name_or_pattern(const std::string& name) {
  const bool closed = std::ranges::count(name, '[') == std::ranges::count(name, ']');
  if (!PortConfig{name}.is_pattern()) return is_port_name(name);
  return closed && name.size() <= 64 && std::ranges::all_of(name, [](const char& c) {
           return std::string_view{"*?[]!"}.find(c) != std::string_view::npos || is_port_name({&c, 1});
         });
}

/// DPDK knows a device only by the whole lower-case form. Driver arguments may follow a comma.
std::string read_pci_address(const Section& section, std::string_view text) {
  const std::size_t comma = std::min(text.find(','), text.size());
  std::string address = lower_case(text.substr(0, comma));
  if (std::ranges::count(address, ':') == 1) address.insert(0, "0000:");
  const auto fits = [](unsigned char form, unsigned char c) {
    return form == 'x' ? std::isxdigit(c) != 0 : form == c;
  };
  if (!std::ranges::equal(std::string_view{"xxxx:xx:xx.x"}, address, fits)) {
    section.fail("pci",
                 fmt::format("pci = \"{}\" is not a PCI address, such as 0000:3b:00.0", printable(text)));
  }
  return address.append(text.substr(comma));
}

PortConfig read_port(Section& section) {
  PortConfig port;
  port.name = trim(section.text("name").value_or(""));
  const auto driver = section.choice("driver", kSharedDrivers);
  const auto pci = section.text("pci");
  const auto vdev = section.text("vdev");
  port.queues = static_cast<std::uint16_t>(section.number("queues", 1, kMaxWorkers).value_or(0));
  port.queue_size =
      static_cast<std::uint16_t>(section.number("queue_size", 64, 32768).value_or(port.queue_size));
  const auto host_mbps = section.number("host_mbps", 1, 100'000);
  section.finish();

  if (!is_name_or_pattern(port.name)) {
    section.fail("name",
                 "a port needs a name: an interface of up to 15 letters, digits, dots, hyphens and "
                 "underscores, or a pattern such as eth*");
  }
  if (!std::has_single_bit(port.queue_size)) section.fail("queue_size", "queue_size must be a power of two");
  if (int{driver.has_value()} + int{pci.has_value()} + int{vdev.has_value()} > 1) {
    section.fail("name", "give only one of driver, pci and vdev");
  }
  if (port.is_pattern() && (pci || vdev))
    section.fail("name", "a pci or vdev port needs a name, and not a pattern");
  if (host_mbps && !pci && !vdev) section.fail("host_mbps", "host_mbps is only for a pci or vdev port");
  port.host_mbps = static_cast<unsigned>(host_mbps.value_or(port.host_mbps));
  if (driver) port.kind = static_cast<PortKind>(*driver);
  if (pci) {
    port.kind = PortKind::Pci;
    port.device = read_pci_address(section, trim(*pci));
  }
  if (vdev) {
    port.kind = PortKind::Vdev;
    port.device = trim(*vdev);
    if (port.device.empty()) section.fail("vdev", "vdev must name a DPDK virtual device, such as net_memif0");
  }
  return port;
}

}  // namespace

std::vector<PortConfig> read_ports(Section& file) {
  std::vector<PortConfig> ports;
  for (Section& section : file.tables("port")) {
    PortConfig port = read_port(section);
    for (const PortConfig& earlier : ports) {
      if (earlier.name == port.name)
        section.fail("name", fmt::format("port {} is declared twice", port.name));
      if (!port.device.empty() && earlier.device_name() == port.device_name()) {
        section.fail("name", fmt::format("ports {} and {} are the same device", earlier.name, port.name));
      }
    }
    if (ports.size() == kMaxPorts) section.fail("name", fmt::format("the limit is {} ports", kMaxPorts));
    ports.push_back(std::move(port));
  }
  return ports;
}

Value write_port(const PortConfig& port) {
  Value table;
  table.set("name", port.name);
  if (port.device.empty()) {
    table.set("driver", kSharedDrivers[static_cast<std::size_t>(port.kind)]);
  } else {
    table.set(port.kind == PortKind::Pci ? "pci" : "vdev", port.device);
    table.set("host_mbps", port.host_mbps);
  }
  if (port.queues != 0) table.set("queues", port.queues);
  table.set("queue_size", port.queue_size);
  return table;
}

}  // namespace bfdx
