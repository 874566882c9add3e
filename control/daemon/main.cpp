#include <getopt.h>

#include <iostream>

#include "control/config/load_forecast.h"
#include "control/daemon/daemon.h"
#include "control/restart/preflight.h"

namespace {

constexpr std::string_view kUsage = R"(Usage: bfdxd [--config FILE] [--check]

Runs BFD on pinned DPDK cores, in the foreground. SIGHUP reloads the file, and SIGTERM stops.

  -c, --config FILE  the TOML config (default /etc/bfdx/bfdx.toml)
      --check        validate the file, print the resolved settings, and touch no port
      --version      print the version
  -h, --help         print this text
)";

constexpr std::array kOptions{
    option{"config", required_argument, nullptr, 'c'},
    option{"check", no_argument, nullptr, 'k'},
    option{"check-restart", required_argument, nullptr, 'r'},  // Only bfdxd itself uses it.
    option{"version", no_argument, nullptr, 'v'},
    option{"help", no_argument, nullptr, 'h'},
    option{}};

}  // namespace

int main(int argc, char** argv) try {
  std::string config_path{bfdx::kDefaultConfig};
  bool check = false;
  std::optional<std::string> restart_question;
  for (int letter = 0; (letter = getopt_long(argc, argv, "c:h", kOptions.data(), nullptr)) != -1;) {
    switch (letter) {
      case 'c': config_path = optarg; break;
      case 'k': check = true; break;
      case 'r': restart_question = optarg; break;
      case 'v': std::cout << "bfdxd " BFDX_VERSION "\n"; return 0;
      case 'h': std::cout << kUsage; return 0;
      default: std::cerr << kUsage; return 2;
    }
  }
  if (optind != argc) {
    std::cerr << "bfdxd: unexpected argument; name the config file with --config\n";
    return 2;
  }
  if (restart_question) {
    std::cout << bfdx::Preflight::answer(bfdx::load_config(config_path), *restart_question);
  } else if (check) {
    const bfdx::Config config = bfdx::load_config(config_path);
    for (const std::string& warning : {config.warning, bfdx::forecast_warning(config)}) {
      if (!warning.empty()) std::cerr << "bfdxd: warning: " << warning << '\n';
    }
    std::cout << bfdx::describe_config(config);
  } else {
    bfdx::run_daemon(config_path, argv);
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << "bfdxd: " << error.what() << '\n';
  return 1;
}
