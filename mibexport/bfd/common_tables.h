#pragma once

#include "mibexport/bfd/state_columns.h"
#include "mibexport/table/module.h"

/// What several of the BFD modules have alike.
namespace bfdx::mib {

using SessionFinder = std::optional<BfdSession> (*)(const Scene&, Seek&);

inline Table session_table(std::initializer_list<column::Session> columns,
                           SessionFinder find = SessionRows::by_index) {
  return table({{1, 2}, "Sess", "The sessions, whoever owns them.", {"SessIndex"}}, find, columns);
}

inline Table performance_table(std::initializer_list<column::Session> columns,
                               SessionFinder find = SessionRows::by_index) {
  return table({{1, 3}, "SessPerf", "Each session's counters.", {"SessIndex"}}, find, columns);
}

/// All of draft 02 but its switch for notifications.
std::vector<Table> draft02_tables(SessionFinder find);

inline Table map_table(Heading heading, const SessionRow* (*find)(const Scene&, Seek&),
                       std::string_view name) {
  return table<SessionRow>(
      std::move(heading), find,
      {{1, name, kIndex, "The session's number.", [](auto& row) -> Value { return row.index; }}});
}

inline Table discriminator_map_table() {
  return map_table({{1, 4}, "SessDiscMap", "The sessions by discriminator.", {"SessDiscriminator"}},
                   SessionRows::by_discriminator, "SessDiscMapIndex");
}

inline Table peer_map_table(OidList path) {
  return map_table({std::move(path),
                    "SessIpMap",
                    "The sessions by interface and peer. Of several alike, it has the first.",
                    {"SessInterface", "SessAddrType", "SessAddr"}},
                   SessionRows::by_peer_address, "SessIpMapIndex");
}

template <ModuleId Id>
inline constexpr Column<Scene> kNotificationsEnable{
    0,
    "SessNotificationsEnable",
    kTruth,
    "Whether this module's notifications are sent.",
    [](const Scene& scene) -> Value { return scene.switches.notify[Id]; },
    [](Edit& edit, const Value& value) {
      edit.switches.notify[Id] = value.truth();
      return true;
    }};

inline std::vector<NotificationType> session_notifications() {
  return {
      {{0, 1},
       "SessUp",
       "Every session from the first instance to the second came Up.",
       {"SessDiag", "SessDiag"}},
      {{0, 2},
       "SessDown",
       "Every session from the first instance to the second went to Down or AdminDown, with this diagnostic.",
       {"SessDiag", "SessDiag"}},
  };
}

}  // namespace bfdx::mib
