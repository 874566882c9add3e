#pragma once

#include "control/routing/feed.h"
#include "control/routing/journal.h"
#include "control/routing/leases.h"

namespace bfdx {

/// What consumers share. It all outlives them.
struct ConsumerContext {
  Loop& loop;
  const Registry& registry;
  const Feed& feed;
  Leases& leases;
  const Patience& patience;
};

/// Tells one routing daemon of failures.
class Consumer : public FeedListener {
 public:
  virtual ConsumerStatus status() const = 0;
  /// Begins to hand the daemon back to its own timers, without resetting anything (RFC 5882 3.2).
  /// The consumer hears no more from the feed.
  virtual void stop() = 0;
  /// Nothing is left to say, or nobody to say it to.
  virtual bool stopped() const = 0;
};

}  // namespace bfdx
