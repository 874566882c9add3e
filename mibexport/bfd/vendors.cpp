// The sessions as Cisco's and Juniper's routers show them. Both took the layout of an early draft.
#include "mibexport/agent/modules.h"
#include "mibexport/bfd/common_tables.h"

namespace bfdx::mib {
namespace {

using namespace column;

constexpr SubId kEnableObject = 4;

/// Their pollers fail on a row that lacks a column, as an inactive one may.
std::optional<BfdSession> find_running(const Scene& scene, Seek& seek) {
  const SessionRow* row = SessionRows::running(scene, seek);
  return row == nullptr ? std::nullopt : std::optional{BfdSession{*row, nullptr, scene.sessions}};
}

/// Draft 02 for reading, with a switch of its own for notifications.
template <ModuleId Id>
Module after_draft02(std::string_view title, std::string_view root_name, std::string_view prefix) {
  Module module{
      title, root_name, prefix, "The sessions.", draft02_tables(find_running), session_notifications()};
  for (Table& each : module.tables) {
    for (Object& object : each.objects) object.set = nullptr;
  }
  module.tables.push_back(scalars({1, 1}, "ScalarObjects", {kNotificationsEnable<Id>.at(kEnableObject)}));
  return module;
}

void remove_object(Module& module, std::string_view name) {
  for (Table& each : module.tables)
    std::erase_if(each.objects, [&](const Object& object) { return object.name == name; });
}

}  // namespace

Module bfd_cisco_module() {
  Module module = after_draft02<ModuleId::BfdCisco>("CISCO-IETF-BFD-MIB", "ciscoIetfBfdMIB", "ciscoBfd");
  // Since its revision of 2010 it numbers diagnostics from 0.
  remove_object(module, kDiag<0>.name);
  remove_object(module, kLastDiag<0>.name);
  Table discriminators = discriminator_map_table();
  discriminators.heading.path = {1, 5};
  module.tables.insert(module.tables.end(), {
                                                session_table({kDiag<0>.at(8), kVersion.at(23).read_only(),
                                                               kHops.at(24), kIfIndex.at(25).read_only()},
                                                              find_running),
                                                performance_table({kLastDiag<0>.at(5)}, find_running),
                                                discriminators,
                                                peer_map_table({1, 6}),
                                            });
  return module;
}

Module bfd_juniper_module() { return after_draft02<ModuleId::BfdJuniper>("BFD-STD-MIB", "bfdMIB", "bfd"); }

RootedModule juniper_extension() {
  constexpr auto kNoThreshold = [](const SessionRow&) -> Value { return 0; };
  const Table sessions = table<SessionRow>(
      {{1, 1}, "Sess", "More about each session.", {"SessIndex"}}, SessionRows::running,
      {
          {1, "SessThreshTxInterval", kMicroseconds, "Zero: there is no threshold.", kNoThreshold},
          {2, "SessCurrTxInterval", kMicroseconds, "The interval at which this end now sends.",
           [](auto& row) -> Value { return row.live.status().tx_interval; }},
          {3, "SessThreshDectTime", kMicroseconds, "Zero: there is no threshold.", kNoThreshold},
          {4, "SessCurrDectTime", kMicroseconds, "The detection time, or zero.",
           [](auto& row) -> Value {
             return std::chrono::floor<std::chrono::microseconds>(row.live.status().detection_time);
           }},
          // Pollers take the state for that of the interface named.
          {5, "SessIntfName", kText, "The ifDescr of its interface. Empty for a routed session.",
           [](auto& row) -> Value {
             return is_routed(row.type) ? std::string_view{} : row.interface.text();
           }},
      });
  return {{"JUNIPER-BFD-MIB", "jnxBfdMib", "jnxBfd", "The sessions.", {sessions}},
          {1, 3, 6, 1, 4, 1, 2636, 3, 45, 1}};
}

}  // namespace bfdx::mib
