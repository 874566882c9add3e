#include "control/daemon/service_manager.h"

#include <spdlog/spdlog.h>
#include <systemd/sd-daemon.h>

#include "control/base/text.h"

namespace bfdx {
namespace {

using std::chrono::steady_clock;

constexpr Duration kLongestTick = 1s;
/// Well over an adaptive worker's longest sleep.
constexpr Duration kShortestStuck = 250ms;

std::string reloading_now() {
  return fmt::format("RELOADING=1\nMONOTONIC_USEC={}\n", steady_clock::now().time_since_epoch() / 1us);
}

}  // namespace

ServiceManager::ServiceManager(asio::io_context& io, const Registry& registry,
                               const std::vector<WorkerInfo>& workers)
    : registry_{registry},
      workers_{workers},
      passes_when_fed_(workers.size()),
      fed_at_{steady_clock::now()},
      ticking_{io, [this] { tick(); }} {
  // The variables stay set, for the image that a restart executes.
  if (std::uint64_t micros = 0; sd_watchdog_enabled(0, &micros) > 0)
    watchdog_ = std::chrono::microseconds{micros};
  if (getenv("NOTIFY_SOCKET") != nullptr) ticking_.within(0s);
}

void ServiceManager::reloading() {
  if (phase_ != Phase::Running) return;
  phase_ = Phase::Reloading;
  tell(reloading_now());
}

void ServiceManager::reloaded(std::string_view refusal) {
  if (phase_ != Phase::Reloading) return;
  phase_ = Phase::Running;
  refusal_ = printable(refusal);
  tell("READY=1\n");
}

void ServiceManager::restarting(Duration window) {
  if (phase_ == Phase::Stopping) return;
  phase_ = Phase::Reloading;
  tell(reloading_now() + "WATCHDOG=1\n");
  // On its own, since WATCHDOG=1 would set the timer back.
  tell(fmt::format("EXTEND_TIMEOUT_USEC={}\n", window / 1us));
}

void ServiceManager::stopping() {
  phase_ = Phase::Stopping;
  tell("STOPPING=1\n");
}

void ServiceManager::tick() {
  if (phase_ == Phase::Starting) {
    phase_ = Phase::Running;
    tell("READY=1\n");
  }
  feed_watchdog();
  tell({});
  ticking_.within(watchdog_ == 0s ? kLongestTick : std::min(watchdog_ / 4, kLongestTick));
}

void ServiceManager::feed_watchdog() {
  if (watchdog_ == 0s) return;
  const Instant now = steady_clock::now();
  std::vector<std::string> idle;
  for (std::size_t id = 0; id < workers_.size(); ++id) {
    if (workers_[id].record->passes.get() == passes_when_fed_[id])
      idle.push_back(fmt::format("worker {} on CPU {}", id, workers_[id].cpu));
  }
  if (idle.empty()) {
    if (!std::exchange(stuck_, {}).empty()) spdlog::info("every worker is running again");
    for (std::size_t id = 0; id < workers_.size(); ++id)
      passes_when_fed_[id] = workers_[id].record->passes.get();
    fed_at_ = now;
    sd_notify(0, "WATCHDOG=1\n");
  } else if (stuck_.empty() && now - fed_at_ >= std::max(watchdog_ / 4, kShortestStuck)) {
    stuck_ = fmt::format("{} {} stuck", fmt::join(idle, " and "), idle.size() == 1 ? "is" : "are");
    spdlog::error("{}, so the watchdog is no longer fed", stuck_);
  }
}

std::string ServiceManager::status() const {
  if (phase_ == Phase::Reloading) return "reloading";
  if (phase_ == Phase::Stopping) return "stopping";
  std::string text = fmt::format("running {} session(s)", registry_.sessions().size());
  if (!stuck_.empty()) text += "; " + stuck_;
  if (!refusal_.empty()) text += "; not reloaded: " + refusal_;
  // systemd drops a whole message, READY included, that is longer than PIPE_BUF.
  constexpr std::size_t kLongestStatus = 1024;
  if (text.size() > kLongestStatus) text.resize(text.rfind(' ', kLongestStatus));
  return text;
}

void ServiceManager::tell(std::string assignments) {
  if (std::string now = status(); now != told_status_) {
    told_status_ = std::move(now);
    assignments += "STATUS=" + told_status_ + '\n';
  }
  if (!assignments.empty()) sd_notify(0, assignments.c_str());
}

}  // namespace bfdx
