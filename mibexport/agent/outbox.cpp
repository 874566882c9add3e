#include "mibexport/agent/outbox.h"

#include <utility>

#include "mibexport/bfd/notifications.h"

namespace bfdx::mib {

bool Outbox::schedule(Instant now) {
  if (due_ != kNever) return false;
  due_ = now + kPace;
  return true;
}

bool Outbox::add(std::span<const Transition> transitions, Instant now) {
  const std::lock_guard lock{mutex_};
  auto& kept = arrivals_.transitions;
  const auto taken = transitions.first(std::min(transitions.size(), kTransitionLimit - kept.size()));
  kept.insert(kept.end(), taken.begin(), taken.end());
  arrivals_.refused += transitions.size() - taken.size();
  return schedule(now);
}

bool Outbox::add(std::vector<Notification> notifications, Instant now) {
  const std::lock_guard lock{mutex_};
  for (Notification& notification : notifications) {
    if (arrivals_.notifications.size() < kQueueLimit * kModules.size()) {
      arrivals_.notifications.push_back(std::move(notification));
    } else {
      ++arrivals_.refused;
    }
  }
  return schedule(now);
}

Instant Outbox::due() const {
  const std::lock_guard lock{mutex_};
  return due_;
}

void Outbox::enqueue(Notification notification) {
  auto& queue = queues_[notification.module];
  queue.push_back(std::move(notification));
  if (queue.size() <= kQueueLimit) return;
  queue.pop_front();  // The newest is the one that is still true.
  ++counts_.lost;
}

std::vector<Notification> Outbox::take(const PerModule<bool>& enabled, std::size_t room, Instant now) {
  Arrivals arrivals;
  {
    const std::lock_guard lock{mutex_};
    std::swap(arrivals, arrivals_);
    due_ = kNever;
  }
  counts_.lost += arrivals.refused;
  for (const TransitionRange& range : coalesce(arrivals.transitions)) {
    for (const ModuleId module : kModules) {
      if (traits_of(module).subject == Subject::Sessions && enabled[module])
        enqueue(notification_of(range, module));
    }
  }
  for (Notification& notification : arrivals.notifications) {
    if (enabled[notification.module]) enqueue(std::move(notification));
  }

  std::vector<Notification> batch;
  const auto waiting = [this] { return !std::ranges::all_of(queues_, &std::deque<Notification>::empty); };
  while (batch.size() < room && waiting()) {
    for (auto& queue : queues_) {
      if (queue.empty() || batch.size() == room) continue;
      batch.push_back(std::move(queue.front()));
      queue.pop_front();
    }
  }
  if (!enabled[ModuleId::Bfdx]) lost_reported_ = counts_.lost;
  if (batch.size() < room && lost_reported_ != counts_.lost) {
    // Last of all, so that a manager who then polls sees how the storm ended.
    lost_reported_ = counts_.lost;
    batch.push_back({ModuleId::Bfdx, 0, {{{0}, counts_.lost}}});
  }
  counts_.sent += batch.size();

  if (waiting() || lost_reported_ != counts_.lost) {
    const std::lock_guard lock{mutex_};
    schedule(now);
  }
  return batch;
}

}  // namespace bfdx::mib
