#pragma once

#include <pthread.h>

#include <csignal>
#include <string>

namespace bfdx {

/// Names the calling thread, and leaves every signal to the control thread.
inline void set_up_side_thread(const std::string& name) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, nullptr);
  pthread_setname_np(pthread_self(), name.c_str());
}

}  // namespace bfdx
