#include "control/restart/preflight.h"

#include <fmt/core.h>
#include <net/if.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <csignal>
#include <filesystem>
#include <iterator>
#include <sstream>

#include "control/base/text.h"
#include "control/base/units.h"
#include "control/registry/session_table.h"
#include "control/restart/handover.h"
#include "dataplane/os/cpus.h"
#include "dataplane/port/kernel_interface.h"

// Every release must understand the question of every earlier one: "FORMAT CAPACITY SESSIONS STATE_DIR".
// The answer is kConsent and the names of the ports.
namespace bfdx {
namespace {

constexpr std::string_view kConsent = "can-take-over";

std::string text_of(const FileDescriptor& file) {
  std::string text(4096, '\0');
  text.resize(std::max<ssize_t>(pread(file.get(), text.data(), text.size(), 0), 0));
  return text;
}

void check_host(const Config& config) {
  for (const unsigned cpu : config.daemon.workers) {
    if (!pin_to(cpu)) throw InputError{fmt::format("CPU {} does not exist or is closed to bfdxd", cpu)};
  }
  for (const PortConfig& port : config.ports) {
    if (port.device.empty() && !port.is_pattern() && if_nametoindex(port.name.c_str()) == 0)
      throw InputError{fmt::format("port {}: there is no such interface", port.name)};
  }
}

}  // namespace

Preflight::Preflight(asio::io_context& io, const std::string& program, const std::string& config_path,
                     const Estate& estate, Duration patience, std::function<void(const Answer&)> done)
    : done_{std::move(done)},
      output_{memfd_create("bfdx-check-output", MFD_CLOEXEC)},
      errors_{memfd_create("bfdx-check-errors", MFD_CLOEXEC)},
      patience_{patience},
      limit_{std::chrono::steady_clock::now() + patience},
      checking_{io, [this] { check(); }} {
  std::array<std::string, 3> words{
      program, "--config=" + config_path,
      fmt::format("--check-restart={} {} {} {}", kHandoverFormat, estate.capacity,
                  estate.unconfigured_sessions, estate.state_dir)};
  const std::array<char*, 4> arguments{words[0].data(), words[1].data(), words[2].data(), nullptr};
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  const std::unique_ptr<posix_spawn_file_actions_t, int (*)(posix_spawn_file_actions_t*)> owner{
      &actions, posix_spawn_file_actions_destroy};
  posix_spawn_file_actions_adddup2(&actions, output_.get(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, errors_.get(), STDERR_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  if (const int error = posix_spawn(&child_, program.c_str(), &actions, nullptr, arguments.data(), environ)) {
    throw InputError{fmt::format("cannot execute {}: {}", printable(program), strerror(error))};
  }
  checking_.within(5ms);
}

Preflight::~Preflight() {
  if (child_ == 0) return;
  kill(child_, SIGKILL);
  waitpid(child_, nullptr, 0);
}

void Preflight::check() {
  int status = 0;
  Answer answer;
  if (waitpid(child_, &status, WNOHANG) == 0) {
    if (std::chrono::steady_clock::now() < limit_) return checking_.within(5ms);
    answer.refusal = "the program on disk has not answered for " + format_duration(patience_);
  } else {
    child_ = 0;
    std::istringstream output{text_of(output_)};
    std::string first;
    if (output >> first && first == kConsent && status == 0) {
      answer.ports.assign(std::istream_iterator<std::string>{output}, {});
    } else {
      const std::string errors = text_of(errors_);
      answer.refusal = errors.empty() ? "the program on disk is not a working bfdxd"
                                      : printable(errors.substr(0, errors.find('\n')));
    }
  }
  std::exchange(done_, {})(answer);
}

std::string Preflight::answer(const Config& config, const std::string& question) {
  std::istringstream words{question};
  int format = 0;
  Estate estate;
  words >> format >> estate.capacity >> estate.unconfigured_sessions;
  std::getline(words.ignore(), estate.state_dir, '\0');
  if (!words || format > kHandoverFormat)
    throw InputError{
        "this release is too old to take over from the running one; stop and start bfdxd instead"};
  if (std::error_code error; !std::filesystem::equivalent(estate.state_dir, config.daemon.state_dir, error))
    throw InputError{"a change to daemon.state_dir needs a stop and a start"};
  if (SessionTable::slots_for(config.daemon.max_sessions) > estate.capacity)
    throw InputError{"raising daemon.max_sessions this far needs a stop and a start"};
  if (config.sessions.size() + estate.unconfigured_sessions > config.daemon.max_sessions)
    throw InputError{"with those of other owners there could be too many sessions; raise max_sessions"};
  check_host(config);

  std::string answer{kConsent};
  std::string matches;
  for (const PortConfig& port : config.ports) {
    if (!port.is_pattern()) answer += ' ' + port.name;
    for (const std::string& name : port.is_pattern() ? interfaces_matching(port) : std::vector<std::string>{})
      matches += ' ' + name;
  }
  answer += matches;  // Last, since the asker reads only so much.
  return answer + '\n';
}

}  // namespace bfdx
