#include "control/cli/doctor.h"

#include <fmt/core.h>

#include <utility>

#include "control/base/units.h"
#include "control/cli/daemon_link.h"
#include "control/cli/table.h"
#include "control/config/load_forecast.h"
#include "dataplane/engine/stall_log.h"
#include "dataplane/os/cpus.h"

namespace bfdx::cli {
namespace {

using std::chrono::steady_clock;

constexpr auto kHealthNames = std::to_array<std::string_view>({"ok", "warning", "fault"});

struct Stalls {
  std::int64_t count = 0;
  Duration longest{};
  Duration watched{};
};

Stalls spin_on(unsigned cpu, Duration time) {
  if (!pin_to(cpu)) return {};
  Stalls stalls{.watched = time};
  for (Instant last = steady_clock::now(), end = last + time; last < end;) {
    const Instant now = steady_clock::now();
    stalls.count += now - last > StallLog::kShortest ? 1 : 0;
    stalls.longest = std::max(stalls.longest, now - std::exchange(last, now));
  }
  return stalls;
}

Stalls stalls_of(const Value& worker) {
  using std::chrono::microseconds;
  return {number_at(worker, "stalls"), microseconds{number_at(worker, "longest_stall_us")},
          microseconds{number_at(worker, "uptime_us")}};
}

Finding check_load(const Config& config, std::int64_t slowed_now) {
  Finding finding{.check = "load", .remedy = forecast_warning(config)};
  finding.finding =
      fmt::format("the config's sessions ask for about {:.0f}% of a worker", 100 * forecast_load(config));
  if (slowed_now != 0) {
    finding.finding += fmt::format("; the running daemon has slowed {} session(s)", slowed_now);
    if (finding.remedy.empty())
      finding.remedy = "add workers, or lengthen intervals; its log says by how much";
  }
  if (!finding.remedy.empty()) finding.health = Health::Warning;
  return finding;
}

std::optional<DaemonLink> reach_daemon(const std::string& socket) {
  try {
    return DaemonLink{socket};
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

}  // namespace

Value run_doctor(const DoctorOptions& options) {
  std::string path = options.config;
  Config config = path.empty() ? Config{} : load_config(path);
  auto daemon = reach_daemon(options.socket);
  if (!daemon) daemon = reach_daemon(config.daemon.socket);
  if (path.empty()) {
    path = daemon ? cell_at(daemon->ask(request_for("show daemon")), "config") : std::string{kDefaultConfig};
    if (std::filesystem::exists(path)) config = load_config(path);
  }

  std::vector<unsigned> cpus;
  std::vector<Stalls> measured;
  std::int64_t slowed = 0;
  if (daemon) {
    // Spinning on a running worker's CPU would cause the very stalls that it looked for.
    const Value workers = daemon->ask(request_for("show workers"));
    for (const Value& worker : items_of(&workers)) {
      cpus.push_back(static_cast<unsigned>(number_at(worker, "cpu")));
      measured.push_back(stalls_of(worker));
      slowed += number_at(worker, "slowed_sessions");
    }
  } else {
    cpus = worker_cpus(config.daemon.workers);
    for (const unsigned cpu : cpus) measured.push_back(spin_on(cpu, options.time));
  }

  Value::List checks;
  std::size_t faults = 0;
  std::vector<Finding> findings = check_host("/", config.ports, cpus);
  findings.push_back(check_load(config, slowed));
  for (const Finding& finding : findings) {
    Value& check = checks.emplace_back();
    check.set("check", finding.check);
    check.set("status", kHealthNames[static_cast<std::size_t>(finding.health)]);
    check.set("finding", finding.finding);
    check.set("remedy", finding.remedy);
    faults += finding.health == Health::Fault ? 1 : 0;
  }
  Value::List cores;
  Duration longest{};
  for (std::size_t i = 0; i < cpus.size(); ++i) {
    Value& core = cores.emplace_back();
    core.set("cpu", cpus[i]);
    core.set("watched_us", measured[i].watched / 1us);
    core.set("stalls", measured[i].count);
    core.set("longest_stall_us", measured[i].longest / 1us);
    longest = std::max(longest, measured[i].longest);
  }

  Value report;
  report.set("checks", Value{std::move(checks)});
  report.set("faults", faults);
  report.set("stalls_from", daemon ? "daemon" : "measurement");
  report.set("cores", Value{std::move(cores)});
  // A stall may start just before a packet is due, so it must fit in the other two of three intervals.
  const auto interval =
      std::max<Duration>(std::chrono::ceil<std::chrono::microseconds>(longest / 2), kShortestInterval);
  report.set("shortest_detection_us", 3 * interval / 1us);
  return report;
}

std::string view_doctor(const Value& report) {
  Table table{{"CHECK", "STATUS", "FINDING"}};
  for (const Value& check : items_of(report.find("checks"))) {
    table.add({cell_at(check, "check"), cell_at(check, "status"), cell_at(check, "finding")});
    if (cell_at(check, "remedy") != "-") table.add({"", "", "remedy: " + cell_at(check, "remedy")});
  }
  std::string text = table.text() + '\n';
  for (const Value& core : items_of(report.find("cores"))) {
    text +=
        fmt::format("CPU {} stalled {} times in {}, for {} at most{}.\n", cell_at(core, "cpu"),
                    cell_at(core, "stalls"), time_at(core, "watched_us"), time_at(core, "longest_stall_us"),
                    cell_at(report, "stalls_from") == "daemon" ? ", by the running daemon's count" : "");
  }
  return text + fmt::format(
                    "The shortest detection time that this host can hold is {} (multiplier 3), if no stall "
                    "is longer.\n",
                    time_at(report, "shortest_detection_us"));
}

}  // namespace bfdx::cli
