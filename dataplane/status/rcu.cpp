#include "dataplane/status/rcu.h"

#include <urcu/urcu-mb.h>

#include <memory>

#ifdef BFDX_THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#endif

namespace bfdx::rcu {
namespace {

// liburcu is not instrumented, so ThreadSanitizer is told the order that it guarantees, and no more.
#ifdef BFDX_THREAD_SANITIZER
void happens_before(void* token) { __tsan_release(token); }
void happens_after(void* token) { __tsan_acquire(token); }
#else
void happens_before(void* /*token*/) {}
void happens_after(void* /*token*/) {}
#endif
char reader_left;
char action_ran;

struct Deferred : rcu_head {
  std::function<void()> action;
};

void run_deferred(rcu_head* head) {
  happens_after(head);
  happens_after(&reader_left);
  std::unique_ptr<Deferred> { static_cast<Deferred*>(head) } -> action();
  happens_before(&action_ran);
}

}  // namespace

ThreadRegistration::ThreadRegistration() { urcu_mb_register_thread(); }
ThreadRegistration::~ThreadRegistration() { urcu_mb_unregister_thread(); }

ReadLock::ReadLock() { urcu_mb_read_lock(); }

ReadLock::~ReadLock() {
  happens_before(&reader_left);
  urcu_mb_read_unlock();
}

void start_deferring() { urcu_mb_get_default_call_rcu_data(); }

void after_grace_period(std::function<void()> action) {
  auto deferred = std::make_unique<Deferred>();
  deferred->action = std::move(action);
  rcu_head* head = deferred.release();
  happens_before(head);
  urcu_mb_call_rcu(head, run_deferred);
}

void wait_for_deferred() {
  urcu_mb_barrier();
  happens_after(&action_ran);
}

}  // namespace bfdx::rcu
