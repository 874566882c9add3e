#pragma once

#include <filesystem>

#include "control/config/config.h"

namespace bfdx::cli {

enum class Health : std::uint8_t { Ok, Warning, Fault };

struct Finding {
  std::string check;
  Health health = Health::Ok;
  std::string finding;
  std::string remedy;
};

/// What /proc and /sys, under `root`, say of this host's fitness for these ports and workers.
std::vector<Finding> check_host(const std::filesystem::path& root, std::span<const PortConfig> ports,
                                std::span<const unsigned> cpus);

struct DoctorOptions {
  std::string socket;
  std::string config;  ///< Empty: the running daemon's, or else the default file if there is one.
  Duration time = 5s;
};

/// The checks and the stall measurement. Its "faults" counts what would keep a port from starting.
Value run_doctor(const DoctorOptions& options);
std::string view_doctor(const Value& report);

}  // namespace bfdx::cli
