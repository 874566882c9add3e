#pragma once

#include <future>

#include "control/api/command_table.h"
#include "control/base/alarm.h"
#include "control/base/side_job.h"
#include "control/config/config.h"

namespace bfdx {

/// Reads the config file again, on a thread of its own: a large one takes seconds, and news of a failure
/// cannot wait for that.
class Reload {
 public:
  /// These run on the control thread.
  struct Steps {
    std::function<void()> begun;
    /// Returns the reply. Throws InputError, and then nothing has changed. What it leaves in the config is
    /// freed on another thread.
    std::function<Value(Config&)> apply;
    /// `refusal` is empty if the file was applied.
    std::function<void(std::string_view refusal)> ended;
  };

  Reload(asio::io_context& io, std::string config_path, Steps steps);

  /// `client` is null for a signal. It is answered by a reading that begins after this call.
  void request(std::shared_ptr<Client> client);
  /// No reading begins until resume(). `idle` runs once none is under way, which may be at once.
  void hold(std::function<void()> idle);
  void resume();
  /// For a daemon that is leaving. Every request is refused with `cause`, and nothing more is applied.
  void abandon(std::string cause);

 private:
  using Askers = std::vector<std::shared_ptr<Client>>;

  void go_on();
  void start_reading();
  void check();
  void apply();
  void discard(std::shared_ptr<Config> config);
  void fail(std::string_view cause);
  static void refuse(const Askers& askers, std::string_view cause);

  const std::string config_path_;
  Steps steps_;
  Askers being_served_;
  Askers waiting_;
  bool held_ = false;
  std::function<void()> idle_;
  std::string abandoned_for_;
  Alarm checking_;
  std::future<Config> reading_;
  SideJob discarding_;
};

}  // namespace bfdx
