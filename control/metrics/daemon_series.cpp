#include "control/metrics/daemon_series.h"

#include <span>

#include "control/base/value.h"
#include "control/metrics/exposition.h"

namespace bfdx::metrics {
namespace {

/// A metric that is a field of the API's JSON. Microseconds become seconds, and percentages ratios.
struct Field {
  std::string_view key;
  Metric metric;
};

constexpr auto kDaemonFields = std::to_array<Field>({
    {"uptime_us", {"bfdx_uptime_seconds", "Time since the daemon started or restarted."}},
    {"dormant_sessions", {"bfdx_dormant_sessions", "Stored sessions that cannot run."}},
    {"faults", {"bfdx_stored_state_faults", "Files in the state directory that cannot be used."}},
});

constexpr auto kWorkerFields = std::to_array<Field>({
    {"sessions", {"bfdx_worker_sessions", "Sessions that the worker runs."}},
    {"slowed_sessions",
     {"bfdx_worker_slowed_sessions", "Sessions that do not fit, and run at slower timers."}},
    {"load_percent", {"bfdx_worker_load_ratio", "The share of the worker's time that frames take now."}},
    {"passes", {"bfdx_worker_passes_total", "Turns of the worker's loop."}},
    {"busy_us", {"bfdx_worker_busy_seconds_total", "Time in passes that moved a frame."}},
    {"sleep_us", {"bfdx_worker_sleep_seconds_total", "Time that adaptive polling chose to sleep."}},
    {"stalls", {"bfdx_worker_stalls_total", "Gaps in the worker's loop that its sleep does not explain."}},
    {"stall_us", {"bfdx_worker_stall_seconds_total", "Time lost to stalls."}},
    {"longest_stall_us", {"bfdx_worker_longest_stall_seconds", "The longest stall since the start."}},
    {"grace_uses", {"bfdx_worker_grace_uses_total", "Silences of a peer that a stall excused."}},
    {"drain_rescues", {"bfdx_worker_drain_rescues_total", "Timeouts averted by a packet still in a queue."}},
    {"late_timers", {"bfdx_worker_late_timers_total", "Timer batches that ran over 100 us late."}},
    {"events_delayed", {"bfdx_worker_delayed_events_total", "Reports that waited for the control thread."}},
    {"handed_off", {"bfdx_worker_handed_off_packets_total", "Frames passed to their session's worker."}},
});

constexpr auto kPortFields = std::to_array<Field>({
    {"carrier", {"bfdx_port_carrier", "1 if the port is open and has a carrier."}},
    {"rx_packets", {"bfdx_port_received_packets_total", "Frames that workers received."}},
    {"tx_packets", {"bfdx_port_sent_packets_total", "Frames that workers sent."}},
    {"queue_drops", {"bfdx_port_queue_drops_total", "Frames lost before a worker saw them."}},
    {"recoveries", {"bfdx_port_recoveries_total", "Times that the port's device had to be opened again."}},
    {"mbufs_in_use", {"bfdx_port_mbufs_in_use", "Packet buffers that are out of their pools."}},
});

constexpr auto kConsumerFields = std::to_array<Field>({
    {"sessions", {"bfdx_consumer_sessions", "Sessions that the routing daemon follows."}},
    {"refused", {"bfdx_consumer_refused_sessions", "Sessions that it asked for and could not have."}},
});

/// A list counts as its length.
double number_of(const Value* value) {
  if (value == nullptr) return 0;
  if (const auto* number = std::get_if<std::int64_t>(&value->data)) return static_cast<double>(*number);
  if (const auto* list = std::get_if<Value::List>(&value->data)) return static_cast<double>(list->size());
  const auto* flag = std::get_if<bool>(&value->data);
  return flag != nullptr && *flag ? 1 : 0;
}

std::string text_at(const Value& object, std::string_view key) {
  if (const auto* number = object.get<std::int64_t>(key)) return std::to_string(*number);
  const auto* text = object.get<std::string>(key);
  return text == nullptr ? "" : *text;
}

Value::List list_in(const std::string& json) { return std::get<Value::List>(parse_json(json).data); }

/// Each row's `label` is its field `key`.
void add_fields(Exposition& page, std::span<const Field> fields, const Value::List& rows,
                const std::string& label = {}, std::string_view key = {}) {
  for (const Field& field : fields) {
    for (const Value& row : rows) {
      page.add(field.metric, label.empty() ? Labels{} : Labels{{label, text_at(row, key)}},
               number_of(row.find(field.key)) / (field.key.ends_with("_us")        ? 1e6
                                                 : field.key.ends_with("_percent") ? 100
                                                                                   : 1));
    }
  }
}

void add_daemon(Exposition& page, const DaemonSample& sample) {
  const Value daemon = parse_json(sample.daemon);
  page.add({"bfdx_build_info", "The daemon's version."}, {{"version", text_at(daemon, "version")}}, 1);
  add_fields(page, kDaemonFields, {daemon});
  page.add({"bfdx_config_last_reload_successful", "0 if the latest reload was refused."}, {},
           sample.reload_succeeded ? 1 : 0);
}

void add_sessions(Exposition& page, const ChangeCounts& changes, const SessionSurvey& survey) {
  for (std::size_t state = 0; state < survey.in_state.size(); ++state) {
    page.add({"bfdx_sessions", "Sessions by state."},
             {{"state", std::string{name_of(static_cast<State>(state))}}},
             static_cast<double>(survey.in_state[state]));
  }
  page.add({"bfdx_ups_total", "Times that a session came Up."}, {}, static_cast<double>(changes.ups));
  for (std::size_t cause = 0; cause < kDownCauseNames.size(); ++cause) {
    page.add({"bfdx_downs_total", "Times that a session left Up."},
             {{"cause", std::string{kDownCauseNames[cause]}}}, static_cast<double>(changes.downs[cause]));
  }
  page.add({"bfdx_longest_gap_ratio", "The highest of any session's longest gap over its detection time."},
           {}, survey.widest_gaps.empty() ? 0 : survey.widest_gaps.front().ratio);
}

void add_workers(Exposition& page, const Value::List& workers) {
  for (const Value& worker : workers) {
    page.add({"bfdx_worker_info", "Where and how the worker runs."},
             {{"worker", text_at(worker, "id")},
              {"cpu", text_at(worker, "cpu")},
              {"poll", text_at(worker, "poll")}},
             1);
  }
  add_fields(page, kWorkerFields, workers, "worker", "id");
}

void add_ports(Exposition& page, const Value::List& ports) {
  for (const Value& port : ports) {
    page.add({"bfdx_port_info", "The port's mode and DPDK driver."},
             {{"port", text_at(port, "name")},
              {"mode", text_at(port, "mode")},
              {"driver", text_at(port, "driver")}},
             1);
  }
  add_fields(page, kPortFields, ports, "port", "name");
  for (const Value& port : ports) {
    for (const auto& [reason, count] : *port.get<Value::Table>("drops")) {
      page.add({"bfdx_port_drops_total", "Frames that workers dropped."},
               {{"port", text_at(port, "name")}, {"reason", reason}}, number_of(&count));
    }
  }
}

void add_consumers(Exposition& page, Value::List consumers) {
  // Each connection has a new name, which would make series without end.
  const std::size_t clients =
      std::erase_if(consumers, [](const Value& row) { return text_at(row, "name").starts_with("client-"); });
  page.add({"bfdx_client_consumers", "Programs that subscribe or claim on the control socket."}, {},
           static_cast<double>(clients));
  for (const Value& consumer : consumers) {
    page.add({"bfdx_consumer_connected", "1 if the routing daemon is connected and answers."},
             {{"consumer", text_at(consumer, "name")}},
             text_at(consumer, "connection") == "connected" ? 1 : 0);
  }
  add_fields(page, kConsumerFields, consumers, "consumer", "name");
}

}  // namespace

std::string daemon_series(const DaemonSample& sample, const SessionSurvey& survey) {
  Exposition page;
  add_daemon(page, sample);
  add_sessions(page, sample.changes, survey);
  add_workers(page, list_in(sample.workers));
  add_ports(page, list_in(sample.ports));
  add_consumers(page, list_in(sample.consumers));
  return page.text();
}

}  // namespace bfdx::metrics
