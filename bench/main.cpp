#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <iostream>

#include "bench/measurements.h"
#include "control/base/units.h"
#include "control/cli/table.h"
#include "dataplane/protocol/settings.h"

namespace bfdx::bench {
namespace {

using Measurement = Value (*)(const Loopback&, const Options&);

template <typename T>
void add_time(CLI::App& app, const std::string& flag, T& target, Duration least, const std::string& help) {
  const auto set = [&target, flag, least](const std::string& text) {
    const auto time = parse_duration(text);
    if (!time || *time < least || *time > 1h) {
      throw CLI::ValidationError{
          flag, fmt::format("needs a time with a unit, from {} to 3600s", format_duration(least))};
    }
    target = std::chrono::duration_cast<T>(*time);
  };
  app.add_option_function<std::string>(flag, set, help)->default_str(format_duration(target));
}

template <typename Enum>
CLI::Option* add_choice(CLI::App& app, const std::string& flag, Enum& target,
                        std::span<const std::string_view> names, const std::string& help) {
  const auto set = [&target, names](const std::string& name) {
    target = static_cast<Enum>(std::ranges::find(names, name) - names.begin());
  };
  return app.add_option_function<std::string>(flag, set, help)
      ->check(CLI::IsMember(std::vector<std::string>{names.begin(), names.end()}));
}

class CommandLine {
 public:
  CommandLine() {
    app_.add_flag("-j,--json", json_, "Print JSON, for programs");
    app_.set_version_flag("--version", "bfdx-bench " BFDX_VERSION);
    app_.fallthrough()->require_subcommand(1);

    CLI::App& throughput =
        add("throughput", "Packets per second, beside a bare loop", measure_throughput, throughput_);
    throughput.add_flag("--echo", throughput_.load.echo, "Send and loop echoes");
    throughput.add_flag("--micro", throughput_.load.micro, "Run micro-BFD")->excludes("--echo");
    throughput.add_flag("--vlan", throughput_.load.vlan, "Give each frame a tag")->excludes("--micro");
    throughput.add_flag("--multihop", throughput_.load.multihop, "Run multihop sessions")
        ->excludes("--echo", "--micro");
    throughput
        .add_flag("--reflector", throughput_.load.reflector, "Run S-BFD initiators against the reflector")
        ->excludes("--echo", "--micro", "--multihop", "--auth");
    throughput.add_option("--snmp", throughput_.snmp,
                          "Serve the sessions to community public here, such as udp:127.0.0.1:1161");
    throughput
        .add_option("--rounds", throughput_.rounds,
                    "Measure both loops this often, and give the median round")
        ->check(CLI::Range(1, 99))
        ->capture_default_str();
    detect_.time = 10s;
    CLI::App& detect = add("detect", "How late each Down comes, under load", measure_detection, detect_);
    add_timers(detect, detect_);
    detect.add_option("--together", detect_.together, "Silence this many sessions at once")
        ->check(CLI::Range(1, 2'000'000));
    add_choice(detect, "--flood", detect_.flood, kFloodNames, "Fill the link with such frames")
        ->needs("--far-end");
    overload_.load.sessions = 200'000;
    overload_.time = 20s;
    CLI::App& overload =
        add("overload", "What the budget makes of too many sessions", measure_overload, overload_);
    add_timers(overload, overload_);
    overload.add_option("--max-load", overload_.max_load, "As in the daemon's config")
        ->check(CLI::Range(0, 100))
        ->capture_default_str();
    capacity_.load.sessions = 1'000'000;
    add_timers(add("capacity", "The most sessions that hold, up to --sessions", measure_capacity, capacity_),
               capacity_);
    add_selftest();
  }

  int run(int argc, char** argv) {
    CLI11_PARSE(app_, argc, argv);
    return status_;
  }

 private:
  void add_selftest() {
    selftest_.load = {.sessions = 100, .interval = 1ms};
    CLI::App& app = *app_.add_subcommand("selftest", "Check all that bfdx asks of a NIC, and print a report");
    app.add_option("--pci", selftest_.pci, "Two cabled NIC ports, or two VFs")->expected(2)->required();
    add_time(app, "--interval", selftest_.load.interval, kShortestInterval,
             "Of the sessions that time detection");
    app.callback([this] {
      const Value report = run_selftest(selftest_);
      print(report);
      status_ = *report.get<std::int64_t>("failures") == 0 ? 0 : 1;
    });
  }

  CLI::App& add(const std::string& name, const std::string& help, Measurement measurement, Options& options) {
    CLI::App& app = *app_.add_subcommand(name, help);
    app.add_option("--sessions", options.load.sessions, "Both ends counted; rounded up to an even number")
        ->check(CLI::Range(2, 4'000'000))
        ->capture_default_str();
    add_time(app, "--time", options.time, 100ms, "How long to measure");
    app.add_flag("--ipv6", options.load.ipv6, "Use IPv6");
    add_choice(app, "--auth", options.load.auth, kAuthTypeNames, "Authenticate");
    app.add_option("--cpus", options.cpus, "One CPU for each worker; by default the last")
        ->delimiter(',')
        ->expected(1, 64);
    app.add_option("--pci", options.pci, "Two cabled NIC ports, in place of in-memory rings")->expected(2);
    return *app.callback([this, measurement, &options] {
      options.load.sessions += options.load.sessions % 2;
      if (options.load.far_end && options.cpus.size() != 2)
        throw std::runtime_error{"--far-end needs two --cpus"};
      const Loopback loopback{options};
      if (!loopback.await_link())
        throw std::runtime_error{"the link has not come up; check the cable between the two ports"};
      print(measurement(loopback, options));
    });
  }

  static void add_timers(CLI::App& app, Options& options) {
    add_time(app, "--interval", options.load.interval, kShortestInterval, "The transmit interval");
    const auto set = [&options](int multiplier) {
      options.load.multiplier = static_cast<std::uint8_t>(multiplier);
    };
    app.add_option_function<int>("--multiplier", set, "Detect Mult")
        ->check(CLI::Range(1, 255))
        ->default_str("3");
    add_time(app, "--stall-grace", options.stall_grace, 0s, "As in the daemon's config");
    app.add_flag("--far-end", options.load.far_end,
                 "Run the peers on the second of two --cpus, with no stall grace");
  }

  void print(const Value& figures) const {
    cli::Table table{{"", ""}};
    for (const auto& [name, value] : std::get<Value::Table>(figures.data))
      table.add({name, cli::cell_of(value)});
    std::cout << (json_ ? format_json(figures) + '\n' : table.text());
  }

  CLI::App app_{"Measures the worker loop that bfdxd runs, with both ends of every session in one process.",
                "bfdx-bench"};
  bool json_ = false;
  Options throughput_;
  Options detect_;
  Options overload_;
  Options capacity_;
  Options selftest_;
  int status_ = 0;
};

}  // namespace
}  // namespace bfdx::bench

int main(int argc, char** argv) try {
  return bfdx::bench::CommandLine{}.run(argc, argv);
} catch (const std::exception& error) {
  std::cerr << "bfdx-bench: " << error.what() << '\n';
  return 1;
}
