// ifTable and ifXTable of IF-MIB (RFC 2863).
#include "mibexport/agent/modules.h"
#include "mibexport/agent/scene.h"

namespace bfdx::mib {
namespace {

using Row = InterfaceRow;

constexpr std::size_t kLongestAlias = 64;

const Row* find_interface(const Scene& scene, Seek& seek) {
  return seek.among(scene.interfaces, [](const Row& row) { return Oid{row.index}; });
}

template <auto Member>
Value field(const Row& row) {
  return row.*Member;
}

template <auto Direction, auto Member>
Value count(const Row& row) {
  return row.*Direction.*Member;
}

template <auto Direction>
Value unicast(const Row& row) {
  const Traffic& traffic = row.*Direction;
  return traffic.packets - std::min(traffic.packets, traffic.multicast.value_or(0));
}

Table interfaces() {
  return table<Row>(
      {{2}, "", "The kernel's interfaces.", {"Index"}}, find_interface,
      {
          {1, "Index", kInteger.within(1, INT32_MAX), "The kernel's number for it.", field<&Row::index>},
          {2, "Descr", kText, "Its name.", field<&Row::name>},
          {3, "Type", kInteger, "An IANAifType.", field<&Row::type>},
          {4, "Mtu", kInteger, "In octets.", field<&Row::mtu>},
          {5, "Speed", kGauge, "Bits a second, or zero.",
           [](auto& row) -> Value { return std::uint64_t{row.megabits} * 1'000'000; }},
          {6, "PhysAddress", kOctets, "Its MAC address, if it has one.", field<&Row::address>},
          {7, "AdminStatus", enumeration(1, "up down testing"), "Whether it is set up.",
           [](auto& row) -> Value { return row.enabled ? 1 : 2; }},
          {8, "OperStatus", enumeration(1, "up down testing unknown dormant notPresent lowerLayerDown"),
           "Whether it passes packets.", field<&Row::status>},
          {9, "LastChange", kTimeTicks, "When that last changed.", field<&Row::changed_at>},
          {10, "InOctets", kCounter32, "Octets received.", count<&Row::in, &Traffic::octets>},
          {11, "InUcastPkts", kCounter32, "Packets received, less the multicasts.", unicast<&Row::in>},
          {13, "InDiscards", kCounter32, "Good packets dropped.", count<&Row::in, &Traffic::discards>},
          {14, "InErrors", kCounter32, "Bad packets received.", count<&Row::in, &Traffic::errors>},
          {16, "OutOctets", kCounter32, "Octets sent.", count<&Row::out, &Traffic::octets>},
          {17, "OutUcastPkts", kCounter32, "Packets sent.", unicast<&Row::out>},
          {19, "OutDiscards", kCounter32, "Packets dropped on the way out.",
           count<&Row::out, &Traffic::discards>},
          {20, "OutErrors", kCounter32, "Packets that could not be sent.",
           count<&Row::out, &Traffic::errors>},
      });
}

Table extensions() {
  return table<Row>(
      {{1, 1}, "X", "More about each interface.", {"Index"}}, find_interface,
      {
          {1, "Name", kText, "Its name.", field<&Row::name>},
          {2, "InMulticastPkts", kCounter32, "Multicasts received.", count<&Row::in, &Traffic::multicast>},
          {6, "HCInOctets", kCounter64, "Octets received.", count<&Row::in, &Traffic::octets>},
          {7, "HCInUcastPkts", kCounter64, "Packets received, less the multicasts.", unicast<&Row::in>},
          {8, "HCInMulticastPkts", kCounter64, "Multicasts received.", count<&Row::in, &Traffic::multicast>},
          {10, "HCOutOctets", kCounter64, "Octets sent.", count<&Row::out, &Traffic::octets>},
          {11, "HCOutUcastPkts", kCounter64, "Packets sent.", unicast<&Row::out>},
          {14, "LinkUpDownTrapEnable", enumeration(1, "enabled disabled"), "Always disabled.",
           [](auto&) -> Value { return 2; }},
          {15, "HighSpeed", kGauge, "Megabits a second, or zero.", field<&Row::megabits>},
          {16, "PromiscuousMode", kTruth, "Whether it takes every frame.", field<&Row::promiscuous>},
          {17, "ConnectorPresent", kTruth, "Whether it is a NIC.", field<&Row::physical>},
          {18, "Alias", kText, "What `ip link` calls its alias.",
           [](auto& row) -> Value { return row.alias.substr(0, kLongestAlias); }},
          {19, "CounterDiscontinuityTime", kTimeStamp, "When its counters last started anew.",
           field<&Row::counted_from>},
      });
}

}  // namespace

Module interfaces_module() {
  const Table number = scalars({}, "",
                               {{1, "Number", kInteger, "The rows of ifTable.",
                                 [](auto& scene) -> Value { return scene.interfaces.size(); }}});
  return {"IF-MIB", "interfaces", "if", "The interfaces.", {number, interfaces()}};
}

RootedModule interface_extensions() {
  return {{"IF-MIB", "ifMIB", "if", "The interfaces.", {extensions()}}, {1, 3, 6, 1, 2, 1, 31}};
}

}  // namespace bfdx::mib
