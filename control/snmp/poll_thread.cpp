#include "control/snmp/poll_thread.h"

#include <spdlog/spdlog.h>

#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <thread>
#include <utility>

#include "control/routing/io/asio_loop.h"
#include "dataplane/os/threads.h"

namespace bfdx {
namespace {

/// Gives the daemon time to act on a verdict, and bounds what a flapping session costs it.
constexpr Duration kHastyDelay = 200ms;
/// A busy daemon may not have acted by then.
constexpr Duration kSecondLook = 2s;

struct Stopped {};

}  // namespace

struct PollThread::State {
  std::string name;
  Duration interval;
  asio::io_context io{1};
  asio::executor_work_guard<asio::io_context::executor_type> work{io.get_executor()};
  AsioLoop loop{io};
  std::unique_ptr<Subject> subject;
  std::atomic<bool> hastened = false;
  std::string last_fault;
  PollPace pace;
  std::jthread thread;
};

PollThread::PollThread(std::string name, Duration interval) : state_{new State{std::move(name), interval}} {}

PollThread::~PollThread() {
  state_->io.stop();
  if (state_->thread.joinable()) state_->thread.join();
}

Loop& PollThread::loop() { return state_->loop; }

void PollThread::start(std::unique_ptr<Subject> subject) {
  state_->subject = std::move(subject);
  state_->thread = std::jthread{[this] { run(); }};
}

void PollThread::hasten() {
  if (!state_->hastened.exchange(true)) asio::post(state_->io, [] {});
}

void PollThread::run_one(Instant deadline) {
  state_->io.run_one_until(deadline);
  if (state_->io.stopped()) throw Stopped{};
}

void PollThread::poll_once() {
  const Instant started = loop().now();
  std::string fault;
  try {
    state_->subject->poll();
    state_->pace.done(started, loop().now());
  } catch (const std::exception& error) {
    const auto* failure = dynamic_cast<const CommandFailure*>(&error);
    state_->subject->lost(failure != nullptr && failure->fault == Fault::Absent);
    state_->pace.done(loop().now(), loop().now());
    fault = error.what();
  }
  if (fault == state_->last_fault) return;
  if (fault.empty()) {
    spdlog::info("snmp: {} answers again", state_->name);
  } else {
    spdlog::info("snmp: no rows from {}: {}", state_->name, fault);
  }
  state_->last_fault = fault;
}

void PollThread::run() try {
  set_up_side_thread("bfdx-" + state_->name);
  for (bool was_hastened = false;;) {
    poll_once();
    const Duration interval = state_->interval;
    Instant deadline =
        state_->pace.next(std::exchange(was_hastened, false) ? std::min(interval, kSecondLook) : interval);
    while (loop().now() < deadline) {
      if (state_->hastened.exchange(false)) {
        was_hastened = true;
        deadline = std::min(deadline, std::max(loop().now() + kHastyDelay, state_->pace.next(0s)));
      }
      run_one(deadline);
    }
  }
} catch (const Stopped&) {
  return;
}

}  // namespace bfdx
