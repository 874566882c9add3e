#include "control/api/commands.h"
#include "control/registry/port_set.h"

namespace bfdx {
namespace {

Value port_json(const PortStatus& port) {
  Value object;
  object.set("name", port.name);
  object.set("mode", port.mode);
  object.set("driver", port.driver);
  object.set("ifindex", port.link.index);
  object.set("mac", to_string(port.link.mac));
  object.set("carrier", port.link.carrier);
  object.set("fault", port.fault);
  object.set("warning", port.warning);
  object.set("recoveries", port.recoveries);
  object.set("restart_keeps_link", port.restart_keeps_link);
  object.set("numa_node", port.node);
  Value::List workers;
  for (const WorkerId worker : port.workers) workers.emplace_back().data = std::int64_t{worker};
  object.set("workers", Value{std::move(workers)});
  object.set("rx_packets", port.received);
  object.set("tx_packets", port.sent);
  object.set("queue_drops", port.queue_drops);
  object.set("mbufs_in_use", port.buffers_in_use);
  Value drops;
  for (std::size_t reason = 1; reason < kDropReasonCount; ++reason)
    drops.set(kDropReasonNames[reason], port.drops[reason]);
  object.set("drops", std::move(drops));
  return object;
}

Value worker_json(std::size_t id, const WorkerInfo& worker, PollMode poll, Duration uptime) {
  const WorkerRecord& record = *worker.record;
  Value object;
  object.set("id", id);
  object.set("cpu", worker.cpu);
  object.set("numa_node", worker.node);
  object.set("poll", name_of(poll));
  object.set("sessions", record.sessions.get());
  object.set("slowed_sessions", record.slowed_sessions.get());
  object.set("load_percent", record.load_percent.get());
  object.set("passes", record.passes.get());
  object.set("uptime_us", uptime / 1us);
  object.set("busy_us", record.busy_time.get() / 1us);
  object.set("sleep_us", record.sleep_time.get() / 1us);
  object.set("stalls", record.stalls.get());
  object.set("stall_us", record.stall_time.get() / 1us);
  object.set("longest_stall_us", record.longest_stall.get() / 1us);
  object.set("grace_uses", record.grace_uses.get());
  object.set("drain_rescues", record.drain_rescues.get());
  object.set("late_timers", record.late_timers.get());
  object.set("events_delayed", record.events_delayed.get());
  object.set("handed_off", record.handed_off.get());
  return object;
}

Value::List all_ports(PortSet& ports) {
  Value::List list;
  for (const PortId port : ports.ids()) list.push_back(port_json(ports.status(port)));
  return list;
}

Value::List all_workers(const PortSet& ports, PollMode poll) {
  Value::List list;
  for (const WorkerInfo& worker : ports.workers()) {
    const Duration uptime = std::chrono::steady_clock::now() - worker.record->started.get();
    list.push_back(worker_json(list.size(), worker, poll, uptime));
  }
  return list;
}

/// A list that `show KIND` gives, and whose counters can be cleared.
struct EngineList {
  std::string kind;
  std::string_view known_by;
  std::vector<std::string_view> counters;
  std::function<Value::List()> read;

  std::string mark_name(const Value& object) const { return kind + format_json(*object.find(known_by)); }
};

void add_list(const EngineList& list, CommandTable& commands, ClearedCounters& cleared) {
  commands.add("show " + list.kind,
               [list, &cleared](Section& request, const std::shared_ptr<Client>& client) {
                 const ClearedCounters& marks = cleared.as_asked(request, *client);
                 request.finish();
                 Value::List objects = list.read();
                 for (Value& object : objects) marks.subtract(list.mark_name(object), object);
                 client->reply({std::move(objects)});
               });
  cleared.add_source([list, &cleared](Value& result) {
    const Value::List objects = list.read();
    for (const Value& object : objects) cleared.mark(list.mark_name(object), object, list.counters);
    result.set(list.kind, objects.size());
  });
}

}  // namespace

void add_engine_commands(CommandTable& commands, const Config& config, PortSet& ports,
                         ClearedCounters& cleared) {
  add_list({"ports",
            "name",
            {"rx_packets", "tx_packets", "queue_drops", "drops"},
            [&] { return all_ports(ports); }},
           commands, cleared);
  add_list(
      {"workers",
       "id",
       {"stalls", "stall_us", "grace_uses", "drain_rescues", "late_timers", "events_delayed", "handed_off"},
       [&] { return all_workers(ports, config.daemon.poll); }},
      commands, cleared);
}

}  // namespace bfdx
