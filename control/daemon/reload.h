#pragma once

#include <future>

#include "control/api/command_table.h"
#include "control/config/config.h"
#include "control/registry/alarm.h"

namespace bfdx {

/// Reads the config file again, on a thread of its own: a large one takes seconds, and news of a failure
/// cannot wait for that.
class Reload {
 public:
  /// These run on the control thread.
  struct Steps {
    std::function<void()> begun;
    /// Returns the reply. Throws InputError, and then nothing has changed.
    std::function<Value(Config)> apply;
    /// `refusal` is empty if the file was applied.
    std::function<void(std::string_view refusal)> ended;
  };

  Reload(asio::io_context& io, std::string config_path, Steps steps);

  /// `client` is null for a signal. It is answered by a reading that begins after this call.
  void request(std::shared_ptr<Client> client);
  /// Carries out every request now.
  void finish();
  /// For a daemon that is stopping. Nothing is applied after this.
  void abandon();

 private:
  using Askers = std::vector<std::shared_ptr<Client>>;

  void start_reading();
  void check();
  void apply();
  void fail(std::string_view cause);
  static void refuse(const Askers& askers, std::string_view cause);

  const std::string config_path_;
  Steps steps_;
  Askers being_served_;
  Askers waiting_;
  bool abandoned_ = false;
  Alarm checking_;
  std::future<Config> reading_;
};

}  // namespace bfdx
