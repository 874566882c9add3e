#pragma once

#include <functional>

/// liburcu behind RAII. This is its memory-barrier flavour: the others interrupt every core, workers
/// included, or need readers to announce quiescence.
namespace bfdx::rcu {

/// Held by a thread for as long as it may read or defer.
class ThreadRegistration {
 public:
  ThreadRegistration();
  ~ThreadRegistration();
  ThreadRegistration(const ThreadRegistration&) = delete;
  ThreadRegistration& operator=(const ThreadRegistration&) = delete;
};

/// What a thread reaches through a published pointer stays valid while it holds one of these.
class ReadLock {
 public:
  ReadLock();
  ~ReadLock();
  ReadLock(const ReadLock&) = delete;
  ReadLock& operator=(const ReadLock&) = delete;
};

/// Starts liburcu's thread now. Left until it is needed, a failure would abort a running daemon.
void start_deferring();

/// Returns at once. `action` runs on liburcu's thread, once every ReadLock now held is gone.
void after_grace_period(std::function<void()> action);

/// Waits until every deferred action has run.
void wait_for_deferred();

}  // namespace bfdx::rcu
