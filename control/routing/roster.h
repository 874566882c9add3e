#pragma once

#include "control/routing/bird/bird_consumer.h"
#include "control/routing/clients/clients.h"
#include "control/routing/frr/bfdd_consumer.h"
#include "control/routing/frr/ldp_consumer.h"

namespace bfdx {

/// Runs the consumers that the config names.
class Roster {
 public:
  /// Claims of consumers that are in the registry already, from before a restart, last for `restart_time`.
  Roster(Loop& loop, Registry& registry, const ConsumerOptions& options, const SavedConsumers& saved = {});
  SavedConsumers save();

  /// A consumer whose socket is unchanged keeps its connection and its sessions.
  void configure(const ConsumerOptions& options);
  /// Hands every daemon back to its own timers. Calls `done` when they have heard, or after a second.
  void stop(std::function<void()> done);

  Clients& clients() { return clients_; }
  std::vector<ConsumerStatus> status() const;

 private:
  void resume(const ConsumerOptions& options, const SavedConsumers& saved);
  void apply(const ConsumerOptions& options);
  void warn_if_bird_is_missing();
  void retire(std::unique_ptr<Consumer> consumer);
  void check_retiring();
  std::vector<Consumer*> daemons() const;
  void connect_feed();

  Loop& loop_;
  ConsumerOptions options_;
  Feed feed_;
  Leases leases_;
  ConsumerContext context_;
  Clients clients_;
  std::unique_ptr<BfddConsumer> bfdd_;
  std::unique_ptr<LdpConsumer> ldp_;
  std::unique_ptr<BirdConsumer> bird_;
  std::vector<std::pair<std::unique_ptr<Consumer>, Instant>> retiring_;  ///< Each with its deadline.
  std::function<void()> stopped_;
  std::unique_ptr<Timer> retirement_timer_;
  SessionIndex next_to_check_ = 0;
  std::unique_ptr<Timer> check_timer_;
};

}  // namespace bfdx
