#pragma once

#include <deque>
#include <mutex>

#include "mibexport/agent/notification.h"
#include "mibexport/agent/scene.h"

namespace bfdx::mib {

/// Notifications on their way out: coalesced, paced and bounded, so that a mass failure floods no manager.
class Outbox {
 public:
  /// How long transitions are gathered, and the time between two batches.
  static constexpr Duration kPace = 100ms;
  static constexpr std::size_t kBatch = 20;
  /// For each module, so that a storm of BFD failures cannot push out what it did to BGP.
  static constexpr std::size_t kQueueLimit = 128;
  static constexpr std::size_t kTransitionLimit = std::size_t{1} << 20;

  // From any thread. True: the agent's thread must be woken.
  bool add(std::span<const Transition> transitions, Instant now);
  bool add(std::vector<Notification> notifications, Instant now);

  /// When to call take(), or kNever.
  Instant due() const;
  /// The next batch, of at most `room`. What a module that is not `enabled` has to say is forgotten.
  std::vector<Notification> take(const PerModule<bool>& enabled, std::size_t room, Instant now);
  void count_undelivered(std::uint64_t count) { counts_.undelivered += count; }
  NotificationCounts counts() const { return counts_; }

 private:
  struct Arrivals {
    std::vector<Transition> transitions;
    std::vector<Notification> notifications;
    std::uint64_t refused = 0;
  };

  bool schedule(Instant now);
  void enqueue(Notification notification);

  mutable std::mutex mutex_;  ///< Covers the next two.
  Arrivals arrivals_;
  Instant due_ = kNever;

  PerModule<std::deque<Notification>> queues_;
  NotificationCounts counts_;
  std::uint64_t lost_reported_ = 0;
};

}  // namespace bfdx::mib
