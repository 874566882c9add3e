#pragma once

#include <sys/types.h>

#include "control/base/alarm.h"
#include "control/config/config.h"
#include "dataplane/os/file_descriptor.h"

namespace bfdx {

/// What the daemon that takes over must be able to go on with.
struct Estate {
  std::size_t capacity = 0;
  std::size_t unconfigured_sessions = 0;
  std::string state_dir;
};

/// Asks the program on disk whether it could take over, with the config on disk, before any peer is
/// disturbed. It is that program which reads the config, so the file may have keys that this one does not
/// know.
class Preflight {
 public:
  struct Answer {
    std::string refusal;  ///< Empty if it could.
    std::vector<std::string> ports;
  };

  /// Throws InputError if the program cannot be run. `done` may destroy this.
  Preflight(asio::io_context& io, const std::string& program, const std::string& config_path,
            const Estate& estate, Duration patience, std::function<void(const Answer&)> done);
  ~Preflight();
  Preflight(const Preflight&) = delete;
  Preflight& operator=(const Preflight&) = delete;

  /// The other side, for `bfdxd --check-restart QUESTION`. Returns what to print, or throws InputError.
  static std::string answer(const Config& config, const std::string& question);

 private:
  void check();

  std::function<void(const Answer&)> done_;
  FileDescriptor output_;
  FileDescriptor errors_;
  pid_t child_ = 0;
  Duration patience_;
  Instant limit_;
  Alarm checking_;
};

}  // namespace bfdx
