#pragma once

#include "control/routing/clients/event.h"
#include "control/routing/consumer.h"

namespace bfdx {

/// One client's stream: a snapshot, then every change in order.
///
/// The snapshot goes out in index order, as fast as the client reads. Changes to the sessions that it has
/// passed wait until it ends; it shows the others as they are when it gets there.
class Subscription {
 public:
  /// `source` calls offer() when it is flushed. `limit` bounds the bytes that wait for this client.
  /// All arguments must outlive the subscription.
  Subscription(const ConsumerContext& context, FeedListener& source, Stream& stream, Journal& journal,
               const std::size_t& limit);

  /// `line` is the event about session `index`.
  void offer(SessionIndex index, std::string_view line);
  void flush();
  /// The stream's backlog has gone.
  void drained();
  bool behind() const { return phase_ == Phase::Overrun; }

 private:
  enum class Phase : std::uint8_t { Snapshot, Live, Overrun };

  void start_snapshot();
  void continue_snapshot();

  ConsumerContext context_;
  FeedListener& source_;
  Stream& stream_;
  Journal& journal_;
  const std::size_t& limit_;
  Phase phase_ = Phase::Snapshot;
  SessionIndex sent_up_to_ = 0;
  std::string changes_;
  std::unique_ptr<Timer> next_turn_;
};

}  // namespace bfdx
