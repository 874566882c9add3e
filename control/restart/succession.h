#pragma once

#include <sched.h>

#include <csignal>
#include <map>
#include <string>

#include "dataplane/os/file_descriptor.h"

namespace bfdx {

/// The process across an execve(): the path that it was started from, and the descriptors that stay open.
/// They travel in the environment, so a hand-over that cannot be read leaks none.
class Succession {
 public:
  using Descriptors = std::map<std::string, FileDescriptor>;

  /// Before any thread is started.
  explicit Succession(char** arguments);
  /// Once there is a handler for them. Signals that came during the restart have been waiting.
  static void accept_signals();

  const std::string& program() const { return program_; }
  bool follows_restart() const { return follows_restart_; }
  /// Why this is the old program again, or the empty string.
  const std::string& failure() const { return failure_; }
  /// The file to read: after a failure, the config that this program was running.
  std::string config_to_load(const std::string& path) const;
  /// Copies of the inherited descriptors whose names start with `prefix`, by the rest of the name.
  Descriptors copy(std::string_view prefix) const;

  /// Whether the program before this one could have its sessions back.
  bool can_go_back() const;
  /// Executes that one, with all that it left. Throws std::system_error if it cannot.
  [[noreturn]] void go_back(const std::string& cause);
  /// Closes the inherited descriptors, once the daemon is whole.
  void settle() { descriptors_.clear(); }

  /// Keeps signals from the event loop, for the next program or for stop_putting_off_signals().
  void put_off_signals();
  /// Does nothing unless they are being put off.
  void stop_putting_off_signals();
  /// The process is to execute the program once the daemon has ended. `config` has the text that it runs.
  void commit(Descriptors bequest, int config);
  bool committed() const { return committed_; }
  /// If the program cannot be executed, this one is again. Throws std::system_error if that fails too.
  [[noreturn]] void execute();

 private:
  void prepare_to_execute() const;

  char** arguments_;
  std::string program_;
  std::string failure_;
  bool follows_restart_ = false;
  bool committed_ = false;
  cpu_set_t cpus_{};
  Descriptors descriptors_;
  std::map<int, struct sigaction> handlers_;  ///< Of the signals that are being put off.
};

}  // namespace bfdx
