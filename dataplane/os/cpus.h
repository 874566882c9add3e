#pragma once

#include <sched.h>

#include <vector>

namespace bfdx {

/// The CPUs that this thread may run on, in order.
inline std::vector<unsigned> allowed_cpus() {
  cpu_set_t set;
  sched_getaffinity(0, sizeof set, &set);
  std::vector<unsigned> cpus;
  for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &set)) cpus.push_back(cpu);
  }
  return cpus;
}

/// With none chosen there is one worker, on the last CPU.
inline std::vector<unsigned> worker_cpus(const std::vector<unsigned>& chosen) {
  return chosen.empty() ? std::vector{allowed_cpus().back()} : chosen;
}

/// Moves this thread. Returns false if the CPU does not exist, or is closed to the process.
inline bool pin_to(unsigned cpu) {
  cpu_set_t set;
  CPU_ZERO(&set);
  if (cpu < CPU_SETSIZE) CPU_SET(cpu, &set);
  return sched_setaffinity(0, sizeof set, &set) == 0;
}

}  // namespace bfdx
