#pragma once

#include <functional>
#include <memory>

#include "dataplane/protocol/time.h"

namespace asio {
class io_context;
}

namespace bfdx {

/// Runs an action on the event loop, once however often it is asked for, and never after its own end.
class Alarm {
 public:
  Alarm(asio::io_context& io, std::function<void()> action);
  ~Alarm();
  Alarm(const Alarm&) = delete;
  Alarm& operator=(const Alarm&) = delete;

  /// No later than `delay` from now. With no delay, once the loop has done what is ready.
  void within(Duration delay);

 private:
  struct Timer;
  std::shared_ptr<Timer> timer_;
};

}  // namespace bfdx
