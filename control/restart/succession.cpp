#include "control/restart/succession.h"

#include <fmt/core.h>
#include <sys/auxv.h>

#include <array>
#include <atomic>
#include <csignal>
#include <filesystem>
#include <sstream>

namespace bfdx {
namespace {

constexpr const char* kProgram = "BFDX_RESTART_PROGRAM";
constexpr const char* kDescriptors = "BFDX_RESTART_DESCRIPTORS";  // Pairs of a number and a name.
constexpr const char* kFailure = "BFDX_RESTART_FAILURE";
// Later releases look for these descriptors.
constexpr const char* kOldProgram = "old-program";
constexpr const char* kOldConfig = "old-config";

constexpr std::array kSignals{SIGHUP, SIGINT, SIGTERM};
std::atomic<unsigned> signals_put_off;

std::string take_variable(const char* name) {
  const char* value = getenv(name);
  std::string text = value == nullptr ? "" : value;
  unsetenv(name);
  return text;
}

void mask_signals(int how) {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : kSignals) sigaddset(&signals, number);
  pthread_sigmask(how, &signals, nullptr);
}

void raise_those_put_off() {
  const unsigned caught = signals_put_off.exchange(0);
  for (const int number : kSignals) {
    if ((caught & 1U << number) != 0) raise(number);
  }
}

}  // namespace

Succession::Succession(char** arguments)
    : arguments_{arguments},
      program_{take_variable(kProgram)},
      failure_{take_variable(kFailure)},
      follows_restart_{!program_.empty()} {
  // Links are not followed: an upgrade may point one elsewhere.
  if (!follows_restart_)
    program_ = std::filesystem::absolute(
        reinterpret_cast<const char*>(getauxval(AT_EXECFN)));          // NOLINT(performance-no-int-to-ptr)
  if (!failure_.empty()) pthread_setname_np(pthread_self(), "bfdxd");  // Not the descriptor's number.
  sched_getaffinity(0, sizeof cpus_, &cpus_);
  std::istringstream list{take_variable(kDescriptors)};
  std::string name;
  for (int fd = 0; list >> fd >> name;) {
    if (fcntl(fd, F_SETFD, FD_CLOEXEC) == 0) descriptors_[name] = FileDescriptor{fd};
  }
}

void Succession::accept_signals() { mask_signals(SIG_UNBLOCK); }

std::string Succession::config_to_load(const std::string& path) const {
  const auto old = descriptors_.find(kOldConfig);
  return failure_.empty() || old == descriptors_.end() ? path
                                                       : fmt::format("/proc/self/fd/{}", old->second.get());
}

Succession::Descriptors Succession::copy(std::string_view prefix) const {
  Descriptors copies;
  for (const auto& [name, descriptor] : descriptors_) {
    if (name.starts_with(prefix))
      copies[name.substr(prefix.size())] = FileDescriptor::copy_of(descriptor.get());
  }
  return copies;
}

bool Succession::can_go_back() const {
  return failure_.empty() && !committed_ && descriptors_.contains(kOldProgram);
}

void Succession::commit(Descriptors bequest, int config) {
  descriptors_ = std::move(bequest);
  descriptors_[kOldProgram] = FileDescriptor{open("/proc/self/exe", O_PATH | O_CLOEXEC)};
  descriptors_[kOldConfig] = FileDescriptor::copy_of(config);
  committed_ = true;
}

void Succession::put_off_signals() {
  // Other threads take signals too, so blocking them here would not do.
  struct sigaction note{};
  note.sa_handler = [](int caught) { signals_put_off |= 1U << caught; };
  note.sa_flags = SA_RESTART;
  for (const int number : kSignals) sigaction(number, &note, &handlers_[number]);
}

void Succession::stop_putting_off_signals() {
  for (const auto& [number, handler] : std::exchange(handlers_, {})) sigaction(number, &handler, nullptr);
  raise_those_put_off();
}

void Succession::prepare_to_execute() const {
  mask_signals(SIG_BLOCK);
  raise_those_put_off();
  // DPDK has narrowed them, and the default worker is on the last.
  sched_setaffinity(0, sizeof cpus_, &cpus_);
  close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);  // Libraries leave some open.
  std::string list;
  for (const auto& [name, descriptor] : descriptors_) {
    if (fcntl(descriptor.get(), F_SETFD, 0) == 0) list += fmt::format("{} {} ", descriptor.get(), name);
  }
  setenv(kDescriptors, list.c_str(), 1);
  setenv(kProgram, program_.c_str(), 1);
}

void Succession::go_back(const std::string& cause) {
  prepare_to_execute();
  setenv(kFailure, ("the new daemon did not start, and the old one is back: " + cause).c_str(), 1);
  fexecve(descriptors_[kOldProgram].get(), arguments_, environ);
  throw std::system_error{errno, std::generic_category(), cause + "; and cannot execute the old program"};
}

void Succession::execute() {
  prepare_to_execute();
  execv(program_.c_str(), arguments_);

  const std::string cause = std::generic_category().message(errno);
  setenv(kFailure, fmt::format("cannot execute {}: {}", program_, cause).c_str(), 1);
  execv("/proc/self/exe", arguments_);
  throw std::system_error{errno, std::generic_category(), "cannot execute " + program_};
}

}  // namespace bfdx
