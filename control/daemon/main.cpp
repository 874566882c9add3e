#include <getopt.h>

#include <iostream>

#include "control/api/control_socket.h"
#include "control/config/load_forecast.h"
#include "control/daemon/daemon.h"
#include "control/restart/preflight.h"
#include "control/routing/bird/bird_release.h"

namespace {

constexpr std::string_view kUsage = R"(Usage: bfdxd [--config FILE] [--check | --release-bird]

Runs BFD on pinned DPDK cores, in the foreground. SIGHUP reloads the file, and SIGTERM stops.

  -c, --config FILE   the TOML config (default /etc/bfdx/bfdx.toml)
      --check         validate the file, print the resolved settings, and touch no port
      --release-bird  enable the BIRD protocols that a bfdxd left disabled, unless one is running
      --version       print the version
  -h, --help          print this text
)";

constexpr std::array kOptions{
    option{"config", required_argument, nullptr, 'c'},
    option{"check", no_argument, nullptr, 'k'},
    option{"check-restart", required_argument, nullptr, 'r'},  // Only bfdxd itself uses it.
    option{"release-bird", no_argument, nullptr, 'b'},
    option{"version", no_argument, nullptr, 'v'},
    option{"help", no_argument, nullptr, 'h'},
    option{}};

void release_bird(const std::string& config_path) {
  bfdx::Config config;
  try {
    config = bfdx::load_config(config_path);
  } catch (const bfdx::InputError& error) {
    // It may be why the daemon does not return.
    std::cerr << "bfdxd: warning: using the default sockets, because " << error.what() << '\n';
    config.consumers.bird.emplace();
  }
  if (!config.consumers.bird) return;
  if (bfdx::ControlSocket::is_served(config.daemon.socket)) {
    std::cout << "bfdxd is running, and looks after BIRD's protocols itself\n";
    return;
  }
  bfdx::release_bird_protocols(config.consumers.bird->socket, [](std::string_view name) {
    std::cout << "enabled " << name << ", which now runs without BFD\n";
  });
}

}  // namespace

int main(int argc, char** argv) try {
  std::string config_path{bfdx::kDefaultConfig};
  bool check = false;
  bool release = false;
  std::optional<std::string> restart_question;
  for (int letter = 0; (letter = getopt_long(argc, argv, "c:h", kOptions.data(), nullptr)) != -1;) {
    switch (letter) {
      case 'c': config_path = optarg; break;
      case 'k': check = true; break;
      case 'b': release = true; break;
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
    bfdx::describe_config(config, std::cout);
  } else if (release) {
    release_bird(config_path);
  } else {
    bfdx::run_daemon(config_path, argv);
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << "bfdxd: " << error.what() << '\n';
  return 1;
}
