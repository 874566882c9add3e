#include <fmt/core.h>

#include "control/cli/table.h"
#include "control/cli/views.h"

namespace bfdx::cli {

std::string view_ports(const Value& ports) {
  Table table{{"PORT", "MODE", "DRIVER", "MAC", "CARRIER", "WORKERS", ">RX", ">TX", ">QUEUE DROPS", "DROPS"}};
  std::string warnings;
  for (const Value& port : items_of(&ports)) {
    if (const std::string warning = cell_at(port, "warning"); warning != "-")
      warnings += fmt::format("{}: {}\n", cell_at(port, "name"), warning);
    Value counted;
    if (const auto* drops = port.get<Value::Table>("drops")) {
      for (const auto& [reason, count] : *drops) {
        if (cell_of(count) != "0") counted.set(reason, count);
      }
    }
    const std::string fault = cell_at(port, "fault");
    table.add({cell_at(port, "name"), cell_at(port, "mode"), cell_at(port, "driver"), cell_at(port, "mac"),
               fault != "-" ? fault : cell_at(port, "carrier"), cell_at(port, "workers"),
               cell_at(port, "rx_packets"), cell_at(port, "tx_packets"), cell_at(port, "queue_drops"),
               cell_of(counted)});
  }
  return table.text() + warnings;
}

std::string view_workers(const Value& workers) {
  Table table{{">WORKER", ">CPU", "POLL", ">SESSIONS", ">SLOWED", ">LOAD", ">BUSY", ">STALLS", ">LONGEST",
               ">GRACE USES", ">RESCUES", ">LATE TIMERS", ">HANDED OFF"}};
  for (const Value& worker : items_of(&workers)) {
    const double busy = 100.0 * static_cast<double>(number_at(worker, "busy_us")) /
                        static_cast<double>(std::max<std::int64_t>(number_at(worker, "uptime_us"), 1));
    table.add({cell_at(worker, "id"), cell_at(worker, "cpu"), cell_at(worker, "poll"),
               cell_at(worker, "sessions"), cell_at(worker, "slowed_sessions"),
               cell_at(worker, "load_percent") + '%', fmt::format("{:.1f}%", busy), cell_at(worker, "stalls"),
               time_at(worker, "longest_stall_us"), cell_at(worker, "grace_uses"),
               cell_at(worker, "drain_rescues"), cell_at(worker, "late_timers"),
               cell_at(worker, "handed_off")});
  }
  return table.text();
}

std::string view_reload(const Value& result) {
  Value counts;
  for (const char* key : {"added", "changed", "removed"}) counts.set(key, number_at(result, key));
  const std::string note = cell_at(result, "note");
  return "reloaded: " + cell_of(counts) + (note == "-" ? "" : "; " + note) + '\n';
}

std::string view_daemon(const Value& daemon) {
  Table table{{"", ""}};
  table.add({"Version", cell_at(daemon, "version")});
  table.add({"Process", fmt::format("{}, up for {}", cell_at(daemon, "pid"), time_at(daemon, "uptime_us"))});
  table.add({"Config", cell_at(daemon, "config")});
  table.add({"Sessions", fmt::format("{} running, {} stored but unable to run", cell_at(daemon, "sessions"),
                                     cell_at(daemon, "dormant_sessions"))});
  if (daemon.find("cleared_age_us") != nullptr)
    table.add({"Counters", fmt::format("cleared {} ago", time_at(daemon, "cleared_age_us"))});
  for (const Value& fault : items_of(daemon.find("faults"))) table.add({"Fault", cell_of(fault)});
  return table.text();
}

}  // namespace bfdx::cli
