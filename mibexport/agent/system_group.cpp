// The system and snmp groups (RFC 3418), and the engine group (RFC 3411).
#include <sys/utsname.h>

#include "mibexport/agent/listener.h"
#include "mibexport/agent/modules.h"
#include "mibexport/agent/net_snmp.h"
#include "mibexport/agent/scene.h"

namespace bfdx::mib {
namespace {

constexpr int kServices = 4 + 8 + 64;  // The internet, end-to-end and application layers.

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
  if (!scene.options.object_id.empty()) return scene.options.object_id;
  const auto& roots = scene.options.serves(ModuleId::Bfdx) ? scene.options.roots : default_roots();
  return roots[ModuleId::Bfdx];
}

Value engine_id(const Scene& /*scene*/) {
  std::array<std::uint8_t, MAX_ENGINEID_LENGTH> id{};
  return Bytes{id.data(), snmpv3_get_engineID(id.data(), id.size())};
}

template <int Statistic>
Value statistic(const Scene& /*scene*/) {
  return snmp_get_statistic(Statistic);
}

Module snmp_group() {
  return {
      "SNMPv2-MIB",
      "snmp",
      "snmp",
      "The agent's messages.",
      {scalars(
          {}, "",
          {
              {1, "InPkts", kCounter32, "Messages received.", statistic<STAT_SNMPINPKTS>},
              {2, "OutPkts", kCounter32, "Messages sent.", statistic<STAT_SNMPOUTPKTS>},
              {3, "InBadVersions", kCounter32, "Those of an unknown version.",
               statistic<STAT_SNMPINBADVERSIONS>},
              {4, "InBadCommunityNames", kCounter32, "Those with a community that their source may not use.",
               statistic<STAT_SNMPINBADCOMMUNITYNAMES>},
              {5, "InBadCommunityUses", kCounter32, "Those that asked too much of a community.",
               statistic<STAT_SNMPINBADCOMMUNITYUSES>},
              {6, "InASNParseErrs", kCounter32, "Those that could not be decoded.",
               statistic<STAT_SNMPINASNPARSEERRS>},
              {13, "InTotalReqVars", kCounter32, "Values read.", statistic<STAT_SNMPINTOTALREQVARS>},
              {14, "InTotalSetVars", kCounter32, "Values set.", statistic<STAT_SNMPINTOTALSETVARS>},
              {15, "InGetRequests", kCounter32, "GETs received.", statistic<STAT_SNMPINGETREQUESTS>},
              {16, "InGetNexts", kCounter32, "GETNEXTs received.", statistic<STAT_SNMPINGETNEXTS>},
              {17, "InSetRequests", kCounter32, "SETs received.", statistic<STAT_SNMPINSETREQUESTS>},
              {28, "OutGetResponses", kCounter32, "Responses sent.", statistic<STAT_SNMPOUTGETRESPONSES>},
              {29, "OutTraps", kCounter32, "Traps sent.", statistic<STAT_SNMPOUTTRAPS>},
              {30, "EnableAuthenTraps", enumeration(1, "enabled disabled"), "Always disabled.",
               [](auto&) -> Value { return 2; }},
              {31, "SilentDrops", kCounter32, "Requests to which no response would fit.",
               statistic<STAT_SNMPSILENTDROPS>},
              {32, "ProxyDrops", kCounter32, "Requests that a proxy lost.", statistic<STAT_SNMPPROXYDROPS>},
          })}};
}

Module system_module() {
  return {
      "SNMPv2-MIB",
      "system",
      "sys",
      "The host.",
      {scalars(
          {}, "",
          {
              {1, "Descr", kText, "The program and the kernel.", description},
              {2, "ObjectID", kObjectId, "From the config, or the root of bfdx's own objects.", object_id},
              {3, "UpTime", kTimeTicks, "Since bfdxd started.",
               [](auto& scene) -> Value { return scene.now; }},
              {4, "Contact", kText, "From the config.",
               [](auto& scene) -> Value { return scene.options.contact; }},
              {5, "Name", kText, "The host's name.",
               [](auto&) -> Value { return std::string{host().nodename}; }},
              {6, "Location", kText, "From the config.",
               [](auto& scene) -> Value { return scene.options.location; }},
              {7, "Services", kInteger, "A bit for each layer.", [](auto&) -> Value { return kServices; }},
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

}  // namespace

std::vector<RootedModule> agent_groups() {
  return {{system_module(), {1, 3, 6, 1, 2, 1, 1}},
          {snmp_group(), {1, 3, 6, 1, 2, 1, 11}},
          {snmp_engine_module(), {1, 3, 6, 1, 6, 3, 10, 2, 1}}};
}

}  // namespace bfdx::mib
