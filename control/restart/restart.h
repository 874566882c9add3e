#pragma once

#include <filesystem>

#include "control/api/command_table.h"
#include "control/api/reload.h"
#include "control/registry/engine.h"
#include "control/restart/inheritance.h"
#include "control/restart/pace_setter.h"
#include "control/restart/preflight.h"
#include "control/routing/consumers.h"

namespace bfdx {

/// The `restart` command. One daemon checks its successor, stretches the timers, saves the sessions and
/// leaves. The next polls back, and answers the client.
class Restart {
 public:
  struct Parts {
    asio::io_context& io;
    const std::string& config_path;
    const Config& config;
    Succession& succession;
    HandoverFile& file;
    Engine& engine;
    Consumers& consumers;
    Reload& reload;
    /// For the service manager: the workers are about to pause, and the restart has been given up.
    std::function<void(Duration window)> pausing;
    std::function<void()> given_up;
    /// Writes what is unsaved, and ends the event loop.
    std::function<void()> leave;
  };

  explicit Restart(Parts parts);

  void begin(Section& request, const std::shared_ptr<Client>& client);
  /// In the daemon that has taken over, once it is whole. `client` may be null. `faults` are the parts of the
  /// config that it runs without.
  void conclude(const Inheritance& inheritance, std::shared_ptr<Client> client,
                const std::vector<std::string>& faults);
  /// For a daemon that is stopping. No restart begins after this.
  void abandon();

 private:
  void check(std::optional<Duration> window);
  void checked(const Preflight::Answer& answer);
  void stretched(const std::vector<SessionIndex>& unanswered);
  void end_sessions_of_lost_ports();
  void hand_over_when_calm();
  void hand_over();
  /// Returns to the usual timers, and then refuses the request.
  void give_up(const std::string& cause);
  void refuse(const std::string& cause);
  void report(const std::string& failure);
  std::string still_slow(const std::vector<SessionIndex>& sessions) const;
  std::string name_peers(const std::vector<SessionIndex>& sessions) const;

  Parts parts_;
  SessionTable& table_;
  PaceSetter pace_;
  std::unique_ptr<Preflight> preflight_;
  Alarm calming_;
  std::shared_ptr<Client> client_;
  std::string obstacle_;  ///< Why no restart can begin now, or the empty string.
  Duration window_{};
  bool forced_ = false;
  std::filesystem::file_time_type config_written_;
  std::vector<std::string> next_ports_;
  /// The operators' claims on ports that the next config lacks, in case it comes to nothing.
  std::vector<std::pair<SessionIndex, Claim>> ended_claims_;
  std::optional<Instant> calm_by_;
};

}  // namespace bfdx
