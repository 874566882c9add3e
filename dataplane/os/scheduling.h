#pragma once

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <chrono>
#include <cstdint>

// From Linux 6.12, a thread that wakes takes the CPU at once from one that has longer turns. Otherwise it may
// wait for the next tick. These are hints: a refusal is ignored, and so is a thread that an operator has
// given another policy.
namespace bfdx {

/// For the calling thread, and those that it starts. A `turn` of zero is the kernel's default.
inline void schedule_thread(std::chrono::nanoseconds turn, int policy = SCHED_OTHER, int nicer_by = 0) {
  // The first version of sched_attr, which glibc declares only from 2.41.
  struct {
    std::uint32_t size, policy;
    std::uint64_t flags;
    std::int32_t nice;
    std::uint32_t priority;
    std::uint64_t runtime, deadline, period;
  } attributes{};
  if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) != 0 ||
      attributes.policy != SCHED_OTHER)
    return;
  attributes.policy = policy;
  attributes.nice += nicer_by;
  attributes.runtime = turn.count();
  syscall(SYS_sched_setattr, 0, &attributes, 0);
}

/// For a side thread that computes for long. Not SCHED_IDLE, which any busy program would starve.
inline void give_way_to_other_threads() { schedule_thread({}, SCHED_BATCH, 5); }

/// While it lives, the calling thread gets a CPU sooner, though no larger a share of it.
class ShortTurns {
 public:
  ShortTurns() { schedule_thread(std::chrono::microseconds{100}); }
  ~ShortTurns() { schedule_thread({}); }
  ShortTurns(const ShortTurns&) = delete;
  ShortTurns& operator=(const ShortTurns&) = delete;
};

}  // namespace bfdx
