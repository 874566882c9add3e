// BFDX-MIB: what the standards lack.
#include "mibexport/agent/modules.h"
#include "mibexport/bfd/state_columns.h"
#include "mibexport/bgp/tables.h"
#include "mibexport/engine/rows.h"

namespace bfdx::mib {
namespace {

using std::chrono::microseconds;

constexpr Syntax kMicrosecondGauge = kGauge.in("microseconds");
constexpr Syntax kMicrosecondCounter = kCounter64.in("microseconds");
constexpr Syntax kDiagnostic = enumeration(0, column::kDiagLabels);

constexpr bool is_routing(ModuleId id) {
  return traits_of(id).subject == Subject::Bgp || traits_of(id).subject == Subject::Ldp;
}

Value in_microseconds(Duration duration) { return std::chrono::floor<microseconds>(duration); }

Table scalar_objects() {
  return scalars(
      {1, 1}, "Scalars",
      {
          {1, "Version", kText, "The version of bfdx.",
           [](auto&) -> Value { return std::string{BFDX_VERSION}; }},
          {2, "Sessions", kGauge, "The number of sessions.",
           [](auto& scene) -> Value { return scene.listing.by_index.size(); }},
          {3, "NotificationsSent", kCounter32, "Notifications sent, of all modules.",
           [](auto& scene) -> Value { return scene.notifications.sent; }},
          {4, "NotificationsLost", kCounter32, "Notifications given up because too many were waiting.",
           [](auto& scene) -> Value { return scene.notifications.lost; }},
          {5, "RoutingNotificationsEnable", kTruth, "Whether the BGP and LDP modules send notifications.",
           [](auto& scene) -> Value {
             return std::ranges::any_of(
                 kModules, [&](ModuleId id) { return is_routing(id) && scene.switches.notify[id]; });
           },
           [](Edit& edit, const Value& value) {
             for (const ModuleId id : kModules) {
               if (is_routing(id)) edit.switches.notify[id] = value.truth();
             }
             return true;
           }},
          {6, "BgpPathsOmitted", kGauge, "Paths that the BGP path tables have no room for.",
           [](auto& scene) {
             return scene.bgp && scene.options.max_paths != 0 ? Value{scene.bgp->paths->omitted} : Value{};
           }},
          {7, "NotificationsUndelivered", kCounter32,
           "Informs that got no answer, and notifications that could not be sent or held for a sink.",
           [](auto& scene) -> Value { return scene.notifications.undelivered; }},
      });
}

const WorkerRow* find_worker(const Scene& scene, Seek& seek) {
  if (!scene.engine) return nullptr;
  return seek.among(scene.engine->workers, [](const WorkerRow& worker) { return Oid{worker.id + 1U}; });
}

template <auto Member>
Value of_worker(const WorkerRow& worker) {
  const auto value = (worker.live->*Member).get();
  if constexpr (std::is_same_v<decltype(value), const Duration>) {
    return in_microseconds(value);
  } else {
    return value;
  }
}

Table workers() {
  return table<WorkerRow>(
      {{1, 2}, "Worker", "The cores that run sessions.", {"WorkerIndex"}}, find_worker,
      {
          {1, "WorkerIndex", kIndex, "The worker's position in the config, from 1."},
          {2, "WorkerCpu", kUnsigned, "The CPU it is pinned to.",
           [](auto& worker) -> Value { return worker.cpu; }},
          {3, "WorkerSessions", kGauge, "The sessions it runs.", of_worker<&WorkerRecord::sessions>},
          {4, "WorkerLoad", kGauge.within(0, 100).in("percent"),
           "The share of the last second spent moving frames.",
           [](auto& worker) -> Value { return worker.load_percent; }},
          {5, "WorkerBusyTime", kMicrosecondCounter, "Time spent moving frames.",
           of_worker<&WorkerRecord::busy_time>},
          {6, "WorkerStalls", kCounter64, "How often it was kept from running.",
           of_worker<&WorkerRecord::stalls>},
          {7, "WorkerStallTime", kMicrosecondCounter, "Time lost to stalls.",
           of_worker<&WorkerRecord::stall_time>},
          {8, "WorkerLongestStall", kMicrosecondGauge, "Its longest stall.",
           of_worker<&WorkerRecord::longest_stall>},
          {9, "WorkerGraceUses", kCounter64, "Silences longer than the detection time that a stall excused.",
           of_worker<&WorkerRecord::grace_uses>},
          {10, "WorkerDrainRescues", kCounter64, "Timeouts averted by a packet that was waiting in a queue.",
           of_worker<&WorkerRecord::drain_rescues>},
          {11, "WorkerLateTimers", kCounter64, "Passes that found a timer overdue.",
           of_worker<&WorkerRecord::late_timers>},
          {12, "WorkerSlowedSessions", kGauge,
           "Its sessions that do not fit its budget, and run at slower timers.",
           of_worker<&WorkerRecord::slowed_sessions>},
      });
}

struct Port {
  const EngineRows& engine;
  const PortRow& row;
  DropReason reason = DropReason::None;

  template <typename Count>
  std::uint64_t total(Count count) const {
    std::uint64_t sum = 0;
    for (const WorkerRow& worker : engine.workers) sum += count(worker.live->queues[row.id]);
    return sum;
  }
};

std::optional<Port> find_port(const Scene& scene, Seek& seek) {
  if (!scene.engine) return std::nullopt;
  const PortRow* row = seek.among(scene.engine->ports, [](const PortRow& port) { return Oid{port.id + 1U}; });
  return row == nullptr ? std::nullopt : std::optional{Port{*scene.engine, *row}};
}

Table ports() {
  return table<Port>(
      {{1, 3}, "Port", "The ports that BFD runs on.", {"PortIndex"}}, find_port,
      {
          {1, "PortIndex", kIndex,
           "The port's number, from 1. At the start, ports are numbered in the order of the config."},
          {2, "PortName", kText, "The name of its interface.",
           [](auto& port) -> Value { return port.row.name; }},
          {3, "PortDriver", kText, "Its driver.", [](auto& port) -> Value { return port.row.driver; }},
          {4, "PortInterface", kInterface, "Its interface, or zero while that is missing.",
           [](auto& port) -> Value { return port.row.ifindex; }},
          {5, "PortLinkUp", kTruth, "Whether it has a link.",
           [](auto& port) -> Value { return port.row.link_up; }},
          {6, "PortFramesIn", kCounter64, "Frames received.",
           [](auto& port) -> Value { return port.total([](auto& queue) { return queue.received.get(); }); }},
          {7, "PortFramesOut", kCounter64, "Frames sent.",
           [](auto& port) -> Value { return port.total([](auto& queue) { return queue.sent.get(); }); }},
          {8, "PortQueueDrops", kCounter64, "Frames that its receive queues lost before a worker saw them.",
           [](auto& port) -> Value { return port.row.queue_drops; }},
      });
}

std::optional<Port> find_drop(const Scene& scene, Seek& seek) {
  if (!scene.engine) return std::nullopt;
  for (const PortRow& port : scene.engine->ports) {
    for (SubId reason = 1; reason < kDropReasonCount; ++reason) {
      seek.found = {port.id + 1U, reason};
      if (seek.admits(seek.found)) return Port{*scene.engine, port, static_cast<DropReason>(reason)};
    }
  }
  return std::nullopt;
}

Table drops() {
  return table<Port>({{1, 4}, "Drop", "Each port's dropped frames, by reason.", {"PortIndex", "DropIndex"}},
                     find_drop,
                     {
                         {1, "DropIndex", kIndex, "The reason's number, which is the same in every version."},
                         {2, "DropReason", kText, "The reason, as bfdxctl names it.",
                          [](auto& port) -> Value { return name_of(port.reason); }},
                         {3, "DropFrames", kCounter64, "Frames dropped for it.",
                          [](auto& port) -> Value {
                            return port.total([&](auto& queue) { return queue.dropped(port.reason); });
                          }},
                     });
}

Value description_of(const SessionRow& row) {
  const std::string_view text = row.description();
  std::size_t size = std::min<std::size_t>(text.size(), kText.max);
  while (size > 0 && size < text.size() && (text[size] & 0xc0) == 0x80)
    --size;  // Not inside a UTF-8 character.
  return std::string{text.substr(0, size)};
}

Value owners_of(const SessionRow& row) {
  std::string names;
  for (std::size_t owner = 0; owner < kOwnerNames.size(); ++owner) {
    if ((row.owners & bit_of(static_cast<OwnerKind>(owner))) == 0) continue;
    if (!names.empty()) names += ',';
    names += kOwnerNames[owner];
  }
  return names;
}

Value round_trip(const SessionRow& row, Duration time) {
  return row.live.quality->round_trips.get() == 0 ? Value{} : in_microseconds(time);
}

Table sessions() {
  return table<SessionRow>(
      {{1, 5}, "Sess", "More about each session.", {"SessIndex"}}, SessionRows::running,
      {
          {1, "SessIndex", kIndex, "The session's bfdSessIndex."},
          {2, "SessDescription", kText, "The operator's description.", description_of},
          {3, "SessOwners", kText,
           "Its owners, with commas between: config, api, snmp, bgp, ldp, client, ospf, isis, pim, static, "
           "frr, unsolicited.",
           owners_of},
          {4, "SessPort", kUnsigned, "The bfdxPortIndex of its port, or zero.",
           [](auto& row) -> Value { return row.port == kNoPort ? 0 : row.port + 1; }},
          {5, "SessVlan", kUnsigned.within(0, 4094), "The outermost VLAN tag of its frames, or zero.",
           [](auto& row) -> Value { return row.vlan; }},
          {6, "SessDetectionTime", kMicrosecondGauge,
           "The detection time, or zero while the peer is unknown.",
           [](auto& row) { return in_microseconds(row.live.status().detection_time); }},
          {7, "SessLongestGap", kMicrosecondGauge,
           "The longest gap between control packets received under that detection time.",
           [](auto& row) { return in_microseconds(row.live.received->longest_gap.get()); }},
          {8, "SessDownCount", kCounter32, "How often it has left Up.",
           [](auto& row) -> Value { return row.live.status().down_count; }},
          {9, "SessLastDropReason", kText, "Why a control packet of its was last dropped.",
           [](auto& row) -> Value { return name_of(row.live.record->control_drops.last_reason.get()); }},
          {10, "SessType", kText, "Its type, as the config names it.",
           [](auto& row) -> Value { return name_of(row.type); }},
          {11, "SessInterfaceName", kText, "The interface by which its packets leave, if that is known.",
           [](auto& row) -> Value { return row.interface.text(); }},
          {12, "SessVrf", kText, "The name of its VRF, or default.",
           [](auto& row) -> Value { return row.vrf.text(); }},
          {13, "SessAuthType", kText, "Its authentication type, as the config names it.",
           [](auto& row) -> Value { return name_of(row.auth_type); }},
          {14, "SessLostPackets", kCounter64,
           "The peer's control packets that never came, if they are numbered.",
           [](auto& row) {
             return numbers_each_packet(row.auth_type) ? Value{row.live.quality->lost.get()} : Value{};
           }},
          {15, "SessRoundTripMin", kMicrosecondGauge,
           "The shortest round trip of its echoes, if any was timed.",
           [](auto& row) { return round_trip(row, row.live.quality->shortest.get()); }},
          {16, "SessRoundTripMean", kMicrosecondGauge, "Their mean round trip.",
           [](auto& row) { return round_trip(row, row.live.quality->mean()); }},
          {17, "SessRoundTripMax", kMicrosecondGauge, "Their longest round trip.",
           [](auto& row) { return round_trip(row, row.live.quality->longest.get()); }},
      });
}

template <auto Member>
Value of_last_down(const SessionRow& row) {
  const DownRecord down = row.live.status().last_down;
  if (down.at == Instant{}) return {};
  if constexpr (std::is_same_v<decltype(Member), Duration DownRecord::*>) {
    return in_microseconds(down.*Member);
  } else {
    return down.*Member;
  }
}

Table last_downs() {
  return table<SessionRow>(
      {{1, 6}, "Down", "The last Down of each session that has left Up.", {"SessIndex"}},
      SessionRows::running,
      {
          {1, "DownTime", kTimeStamp, "When it happened.", of_last_down<&DownRecord::at>},
          {2, "DownDiag", kDiagnostic, "This end's diagnostic.", of_last_down<&DownRecord::diag>},
          {3, "DownRemoteDiag", kInteger.within(0, 31), "The peer's diagnostic, by its number on the wire.",
           of_last_down<&DownRecord::remote_diag>},
          {4, "DownAdministrative", kTruth, "Whether either end was shut, so that the path did not fail.",
           of_last_down<&DownRecord::administrative>},
          {5, "DownSilence", kMicrosecondGauge, "How long the peer had been silent.",
           of_last_down<&DownRecord::silence>},
          {6, "DownWorstStall", kMicrosecondGauge,
           "The worker's longest stall in that silence, or in this end's.",
           of_last_down<&DownRecord::worst_stall>},
          {7, "DownGraceUsed", kMicrosecondGauge, "How long stalls put off the verdict.",
           of_last_down<&DownRecord::grace_used>},
          {8, "DownQueueDrops", kGauge, "Frames that the port's queues lost in that silence.",
           [](auto& row) {
             return row.live.status().down_count == 0 ? Value{}
                                                      : row.live.record->last_down_queue_drops.get();
           }},
          {9, "DownBlame", kText, "Whose fault it was: path, peer, local or operator.",
           [](auto& row) {
             const SessionStatus status = row.live.status();
             const Blame blame = status.last_down.blame_given(row.live.record->last_down_queue_drops.get());
             return status.down_count == 0 ? Value{} : Value{name_of(blame)};
           }},
      });
}

}  // namespace

Module bfdx_module() {
  return {"BFDX-MIB",
          "bfdxMIB",
          "bfdx",
          "The workers and ports of bfdx, and why its sessions went Down.",
          {scalar_objects(), workers(), ports(), drops(), sessions(), last_downs()},
          {{{0, 1},
            "NotificationsWereLost",
            "Some notifications were given up: poll the tables.",
            {"NotificationsLost"}}}};
}

}  // namespace bfdx::mib
