#include "control/model/key_fields.h"

#include <fmt/core.h>

#include "control/base/text.h"

namespace bfdx {
namespace {

constexpr auto kTypeNames = [] {
  std::array<std::string_view, kSessionTypes.size()> names;
  std::ranges::transform(kSessionTypes, names.begin(), &TypeTraits::name);
  return names;
}();

InterfaceName read_port(Section& section, std::span<const PortConfig> ports) {
  const auto text = section.text("port");
  if (!text) return {};
  if (std::ranges::none_of(ports, [&](const PortConfig& port) { return port.matches(trim(*text)); }))
    section.fail("port", fmt::format("unknown port \"{}\"; declare it in a [[port]]", printable(*text)));
  return InterfaceName{trim(*text)};
}

}  // namespace

InterfaceName read_device_name(Section& section, std::string_view key) {
  const auto text = section.text(key);
  if (!text) return {};
  const std::string_view name = trim(*text);
  if (name.empty() || name.size() > InterfaceName::kLongest || name.find_first_of("/: ") != name.npos ||
      printable(name) != name) {
    section.fail(key, fmt::format("{} = \"{}\" is not the name of a device: use 1 to 15 bytes, with no "
                                  "space, colon or slash",
                                  key, printable(*text)));
  }
  return InterfaceName{name};
}

std::optional<SessionType> read_session_type(Section& section) {
  const auto chosen = section.choice("type", kTypeNames);
  const auto multihop = section.flag("multihop");
  if (!chosen)
    return multihop ? std::optional{*multihop ? SessionType::Multihop : SessionType::SingleHop}
                    : std::nullopt;
  const SessionType type = kSessionTypes[*chosen].type;
  if (multihop && *multihop != (type == SessionType::Multihop))
    section.fail("multihop",
                 fmt::format("multihop = {} contradicts type = \"{}\"", *multihop, name_of(type)));
  return type;
}

SessionKey read_session_key(Section& section, std::span<const PortConfig> ports) {
  SessionKey key;
  key.peer = section.unicast_address("peer").value_or(IpAddress{});
  key.local = section.unicast_address("local").value_or(IpAddress{});
  key.type = read_session_type(section).value_or(key.type);
  key.vlan = static_cast<std::uint16_t>(section.number("vlan", 1, 4094).value_or(0));
  key.vrf = read_device_name(section, "vrf");
  key.interface = read_device_name(section, "interface");
  if (const InterfaceName port = read_port(section, ports); !port.empty()) {
    if (!key.interface.empty()) section.fail("port", "give only one of port and interface");
    key.interface = port;
    key.naming = Naming::Port;
  }
  return key;
}

void write_session_key(const SessionKey& key, Value& table) {
  table.set("peer", to_string(key.peer));
  if (!key.local.empty()) table.set("local", to_string(key.local));
  if (!key.interface.empty())
    table.set(key.naming == Naming::Interface ? "interface" : "port", key.interface.text());
  if (key.vlan != 0) table.set("vlan", key.vlan);
  if (!key.vrf.empty()) table.set("vrf", key.vrf.text());
  // Programs that read --check know the flag.
  if (key.type == SessionType::Multihop) table.set("multihop", true);
  if (key.type != SessionType::SingleHop) table.set("type", name_of(key.type));
}

InterfaceName sole_port(std::span<const PortConfig> ports) {
  return ports.size() == 1 && !ports.front().is_pattern() ? InterfaceName{ports.front().name}
                                                          : InterfaceName{};
}

}  // namespace bfdx
