#include "mibexport/agent/agent.h"

#include <sys/eventfd.h>

#include <csignal>
#include <future>
#include <thread>

#include "mibexport/agent/library.h"
#include "mibexport/agent/master_link.h"
#include "mibexport/agent/responder.h"

namespace bfdx::mib {
namespace {

using Clock = std::chrono::steady_clock;

/// How long the daemon's start waits for a master that does not answer.
constexpr Duration kMasterPatience = 500ms;
/// Ends a connect() to a frozen master whose backlog is full. By default it is ignored, so nothing else uses
/// it.
constexpr int kInterrupt = SIGURG;

void take_only_interrupts() {
  struct sigaction action {};
  action.sa_handler = [](int) {};
  sigaction(kInterrupt, &action, nullptr);
  sigset_t blocked;
  sigfillset(&blocked);
  sigdelset(&blocked, kInterrupt);
  pthread_sigmask(SIG_SETMASK, &blocked, nullptr);
}

}  // namespace

class Agent::Thread {
 public:
  Thread(AgentOptions options, Sources sources) : options_{std::move(options)}, sources_{std::move(sources)} {
    if (!doorbell_) throw std::system_error{errno, std::generic_category(), "eventfd"};
    if (!options_.agentx.empty()) master_.emplace(options_, sources_);
    thread_ = std::jthread{[this](const std::stop_token& stop) { run(stop); }};
  }

  ~Thread() {
    thread_.request_stop();
    ring();
    while (finished_.wait_for(20ms) == std::future_status::timeout) {
      if (!master_) continue;
      master_->sever();
      pthread_kill(thread_.native_handle(), kInterrupt);
    }
  }

  void await_start() {
    if (!master_ || started_.wait_for(kMasterPatience) == std::future_status::ready) started_.get();
  }

  template <typename News>
  void report(News news) {
    if (!news.empty() && outbox_.add(std::move(news), Clock::now())) ring();
  }

 private:
  void ring() const { eventfd_write(doorbell_.get(), 1); }

  void run(const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), "bfdx-snmp");
    take_only_interrupts();
    bool serving = false;
    try {
      const rcu::ThreadRegistration reader;
      Library library{options_, sources_};
      Responder responder{options_, sources_, outbox_};
      if (master_) master_->prepare();
      library.start();
      Instant deadline = do_chores(responder);
      serving = true;
      start_.set_value();
      while (!stop.stop_requested()) {
        Library::serve_until(deadline, doorbell_.get());
        if (!stop.stop_requested()) deadline = do_chores(responder);
      }
      if (master_) {
        // Hanging up unregisters everything. The library's own farewell would wait for an answer.
        master_->sever();
        Library::serve_until(Clock::now(), doorbell_.get());
      }
    } catch (const std::exception& error) {
      if (serving) sources_.log(true, std::string{"the agent has stopped: "} + error.what());
      if (!serving) start_.set_exception(std::current_exception());
    }
    finish_.set_value();
  }

  /// Returns when there is more to do.
  Instant do_chores(Responder& responder) {
    eventfd_t rings = 0;
    eventfd_read(doorbell_.get(), &rings);
    const Instant now = Clock::now();
    Instant deadline = responder.expire_rows(now);
    if (master_) {
      deadline = std::min(deadline, master_->maintain(now));
      responder.set_epoch(master_->epoch());
    }
    if (now >= outbox_.due()) {
      const std::size_t room = !master_ || master_->has_room() ? Outbox::kBatch : 0;
      for (const Notification& each : outbox_.take(responder.switches().notify, room, now))
        responder.send(each);
    }
    return std::min(deadline, outbox_.due());
  }

  const AgentOptions options_;
  const Sources sources_;
  Outbox outbox_;
  std::optional<MasterLink> master_;
  FileDescriptor doorbell_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
  std::promise<void> start_;
  std::future<void> started_ = start_.get_future();
  std::promise<void> finish_;
  std::future<void> finished_ = finish_.get_future();
  std::jthread thread_;
};

Agent::Agent(const AgentOptions& options, const Sources& sources)
    : thread_{std::make_unique<Thread>(options, sources)} {
  thread_->await_start();
}

Agent::~Agent() = default;

void Agent::report(std::span<const Transition> transitions) { thread_->report(transitions); }
void Agent::report(std::vector<Notification> notifications) { thread_->report(std::move(notifications)); }

}  // namespace bfdx::mib
