#pragma once

#include <pthread.h>

#include <csignal>
#include <string>

#include "dataplane/os/scheduling.h"

namespace bfdx {

/// Names the calling thread, and leaves every signal, and short turns, to the control thread.
inline void set_up_side_thread(const std::string& name) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, nullptr);
  pthread_setname_np(pthread_self(), name.c_str());
  schedule_thread({});
}

}  // namespace bfdx
