#include "mibexport/agent/agent.h"

#include <sys/eventfd.h>

#include <condition_variable>
#include <csignal>
#include <future>
#include <thread>

#include "mibexport/agent/term.h"

namespace bfdx::mib {
namespace {

using Clock = std::chrono::steady_clock;

/// How long a start waits for a master that does not answer.
constexpr Duration kMasterPatience = 500ms;
constexpr Duration kDrainPatience = 300ms;
constexpr Duration kRetryInterval = 1s;
/// Ends a connect() to a frozen master whose backlog is full. By default it is ignored, so nothing else uses
/// it.
constexpr int kInterrupt = SIGURG;

void take_only_interrupts() {
  struct sigaction action{};
  action.sa_handler = [](int) {};
  sigaction(kInterrupt, &action, nullptr);
  sigset_t blocked;
  sigfillset(&blocked);
  sigdelset(&blocked, kInterrupt);
  pthread_sigmask(SIG_SETMASK, &blocked, nullptr);
}

}  // namespace

/// What the thread is to serve, until the next order.
struct Order {
  std::optional<AgentOptions> options;
  bool insist = false;  ///< There is nothing to go back to, so a start that fails is tried again.

  // The thread's answers.
  std::atomic<bool> started = false;
  std::atomic<bool> settled = false;   ///< It has failed, or has started and tried its master.
  std::atomic<bool> draining = false;  ///< The owner sets it, and the thread clears it when done.
  std::optional<std::string> failure;  ///< Read it only once settled.
};

class Agent::Thread {
 public:
  Thread(Sources sources, Identify identify)
      : sources_{std::move(sources)}, identify_{std::move(identify)}, memory_{sources_} {
    if (!doorbell_) throw std::system_error{errno, std::generic_category(), "eventfd"};
    thread_ = std::jthread{[this] { run(); }};
  }

  ~Thread() {
    give(nullptr);
    while (finished_.wait_for(20ms) == std::future_status::timeout) hurry();
  }

  void switch_to(const std::optional<AgentOptions>& options, Instant deadline,
                 const std::function<void()>& meanwhile) {
    const std::optional<AgentOptions> former = order_->options;
    const auto failure = carry_out(options, false, deadline, meanwhile);
    if (!failure) return;
    carry_out(former, true, deadline, meanwhile);
    throw std::runtime_error{*failure};
  }

  void drain() {
    if (!order_->started || outbox_.due() == kNever) return;
    const Instant deadline = Clock::now() + kDrainPatience;
    order_->draining = true;
    ring();
    while (order_->draining && Clock::now() < deadline) std::this_thread::sleep_for(1ms);
  }

  template <typename News>
  void report(News news) {
    if (!news.empty() && outbox_.add(std::move(news), Clock::now())) ring();
  }

  void ring() const { eventfd_write(doorbell_.get(), 1); }

 private:
  // On the owner's thread.

  void give(std::shared_ptr<Order> order) {
    const std::lock_guard lock{mutex_};
    order_ = std::move(order);
    ordered_.notify_one();
    ring();
  }

  /// Ends the waits for the master of an order that has been replaced.
  void hurry() {
    const std::lock_guard lock{mutex_};
    if (!master_ || taken_ == order_) return;
    master_->sever();
    pthread_kill(thread_.native_handle(), kInterrupt);
  }

  /// Returns why it failed.
  std::optional<std::string> carry_out(const std::optional<AgentOptions>& options, bool insist,
                                       Instant deadline, const std::function<void()>& meanwhile) {
    const auto order = std::make_shared<Order>();
    order->options = options;
    order->insist = insist;
    give(order);
    while (!order->settled && Clock::now() < deadline) {
      std::this_thread::sleep_for(1ms);
      meanwhile();
      hurry();
      if (order->started) deadline = std::min(deadline, Clock::now() + kMasterPatience);
    }
    if (order->settled) return order->failure;
    if (order->started) return std::nullopt;
    return "the SNMP agent did not start within " + std::to_string(kPatience.count()) +
           " s: check the state directory's disk, and give addresses in [snmp] in place of host names";
  }

  // On the agent's thread.

  void run() {
    pthread_setname_np(pthread_self(), "bfdx-snmp");
    take_only_interrupts();
    while (const std::shared_ptr<Order> order = take_order()) {
      const bool again = !obey(*order) && order->insist;
      std::unique_lock lock{mutex_};
      const auto has_news = [this] { return taken_ != order_; };
      if (again) ordered_.wait_for(lock, kRetryInterval, has_news);
      if (!again) ordered_.wait(lock, has_news);
    }
    finish_.set_value();
  }

  std::shared_ptr<Order> take_order() {
    const std::lock_guard lock{mutex_};
    return taken_ = order_;
  }

  bool replaced() {
    const std::lock_guard lock{mutex_};
    return taken_ != order_;
  }

  /// False: it could not start.
  bool obey(Order& order) {
    try {
      if (order.options) serve(order);
    } catch (const std::exception& error) {
      if (order.started || (order.insist && !order.settled))
        sources_.log(true, std::string{"the agent has stopped: "} + error.what());
      if (!order.started && !order.settled) order.failure = error.what();
    }
    order.settled = true;
    const std::lock_guard lock{mutex_};
    master_.reset();
    return order.started || !order.options;
  }

  void serve(Order& order) {
    const AgentOptions& options = *order.options;
    if (identify_) sources_.identity = identify_(options);
    if (!options.agentx.empty()) {
      const std::lock_guard lock{mutex_};
      master_.emplace(options, sources_);
    }
    if (replaced()) return;
    Term term{options, sources_, memory_, outbox_, master_ ? &*master_ : nullptr};
    if (replaced()) return;
    memory_.follow(options);
    order.started = true;
    for (;;) {
      eventfd_t rings = 0;
      eventfd_read(doorbell_.get(), &rings);
      if (replaced()) return;  // After the read, so that no order's ring is lost.
      if (order.draining) {
        term.drain(Clock::now() + kDrainPatience);
        order.draining = false;
      }
      const Instant deadline = term.do_chores();
      order.settled = true;
      Library::serve_until(deadline, doorbell_.get());
    }
  }

  Sources sources_;
  const Identify identify_;
  Memory memory_;
  Outbox outbox_;
  FileDescriptor doorbell_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};

  std::mutex mutex_;  ///< Held to change the next three, and to read one that the other thread changes.
  std::shared_ptr<Order> order_ = std::make_shared<Order>();  ///< Null: the thread is to end.
  std::shared_ptr<Order> taken_;
  std::optional<MasterLink> master_;
  std::condition_variable ordered_;

  std::promise<void> finish_;
  std::future<void> finished_ = finish_.get_future();
  std::jthread thread_;
};

Agent::Agent(const Sources& sources, Identify identify)
    : thread_{std::make_unique<Thread>(sources, std::move(identify))} {}

Agent::~Agent() = default;

void Agent::start(const AgentOptions& options) {
  thread_->switch_to(options, kNever, [] {});
}

void Agent::switch_to(const std::optional<AgentOptions>& options, const std::function<void()>& meanwhile) {
  thread_->switch_to(options, Clock::now() + kPatience, meanwhile);
}

void Agent::drain() { thread_->drain(); }
void Agent::report(std::span<const Transition> transitions) { thread_->report(transitions); }
void Agent::report(std::vector<Notification> notifications) { thread_->report(std::move(notifications)); }
void Agent::look_again() { thread_->ring(); }

}  // namespace bfdx::mib
