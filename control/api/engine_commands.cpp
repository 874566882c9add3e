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

}  // namespace

void add_engine_commands(CommandTable& commands, const Config& config, PortSet& ports) {
  commands.add("show ports", [&](Section& request, const std::shared_ptr<Client>& client) {
    request.finish();
    Value::List list;
    for (const PortId port : ports.ids()) list.push_back(port_json(ports.status(port)));
    client->reply({std::move(list)});
  });
  commands.add("show workers", [&](Section& request, const std::shared_ptr<Client>& client) {
    request.finish();
    Value::List list;
    for (const WorkerInfo& worker : ports.workers()) {
      const Duration uptime = std::chrono::steady_clock::now() - worker.record->started.get();
      list.push_back(worker_json(list.size(), worker, config.daemon.poll, uptime));
    }
    client->reply({std::move(list)});
  });
}

}  // namespace bfdx
