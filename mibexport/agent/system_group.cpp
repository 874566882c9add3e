// The system group (RFC 3418) and the engine group (RFC 3411).
#include <sys/utsname.h>

#include "mibexport/agent/modules.h"
#include "mibexport/agent/net_snmp.h"
#include "mibexport/agent/scene.h"

namespace bfdx::mib {
namespace {

constexpr int kServices = 4 + 8 + 64;  // The internet, end-to-end and application layers.
constexpr int kLargestMessage = 65507;

utsname host() {
  utsname names{};
  uname(&names);
  return names;
}

Value description(const Scene& /*scene*/) {
  const utsname names = host();
  return std::string{"bfdx " BFDX_VERSION " on "} + names.sysname + ' ' + names.release + ' ' + names.machine;
}

Value object_id(const Scene& scene) {
  const auto& roots = scene.options.serves(ModuleId::Bfdx) ? scene.options.roots : default_roots();
  return roots[ModuleId::Bfdx];
}

Value engine_id(const Scene& /*scene*/) {
  std::array<std::uint8_t, MAX_ENGINEID_LENGTH> id{};
  return Bytes{id.data(), snmpv3_get_engineID(id.data(), id.size())};
}

}  // namespace

Module system_module() {
  return {"SNMPv2-MIB",
          "system",
          "sys",
          "The host.",
          {scalars({}, "",
                   {
                       {1, "Descr", kText, "The program and the kernel.", description},
                       {2, "ObjectID", kObjectId, "The root of bfdx's own objects.", object_id},
                       {3, "UpTime", kTimeTicks, "Since bfdxd started.",
                        [](auto& scene) -> Value { return scene.now; }},
                       {4, "Contact", kText, "From the config.",
                        [](auto& scene) -> Value { return scene.options.contact; }},
                       {5, "Name", kText, "The host's name.",
                        [](auto&) -> Value { return std::string{host().nodename}; }},
                       {6, "Location", kText, "From the config.",
                        [](auto& scene) -> Value { return scene.options.location; }},
                       {7, "Services", kInteger, "A bit for each layer.",
                        [](auto&) -> Value { return kServices; }},
                   })}};
}

Module snmp_engine_module() {
  return {"SNMP-FRAMEWORK-MIB",
          "snmpEngine",
          "snmpEngine",
          "The SNMP engine.",
          {scalars({}, "",
                   {
                       {1, "ID", kOctets, "What SNMPv3 knows the agent by.", engine_id},
                       {2, "Boots", kInteger, "Starts with this ID.",
                        [](auto&) -> Value { return snmpv3_local_snmpEngineBoots(); }},
                       {3, "Time", kInteger.in("seconds"), "Since the last.",
                        [](auto&) -> Value { return snmpv3_local_snmpEngineTime(); }},
                       {4, "MaxMessageSize", kInteger, "In octets.",
                        [](auto&) -> Value { return kLargestMessage; }},
                   })}};
}

}  // namespace bfdx::mib
