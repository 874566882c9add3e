#include "control/base/alarm.h"

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>

namespace bfdx {

struct Alarm::Timer {
  asio::steady_timer timer;
  std::function<void()> action;
  Instant due = kNever;
  std::uint64_t setting = 0;
};

Alarm::Alarm(asio::io_context& io, std::function<void()> action)
    : timer_{std::make_shared<Timer>(Timer{asio::steady_timer{io}, std::move(action)})} {}

Alarm::~Alarm() = default;

void Alarm::within(Duration delay) {
  const Instant due = delay == 0s ? Instant{} : std::chrono::steady_clock::now() + delay;
  if (due >= timer_->due) return;
  timer_->due = due;
  const auto ring = [weak = std::weak_ptr{timer_},
                     setting = ++timer_->setting](std::error_code /*error*/ = {}) {
    const auto timer = weak.lock();
    if (!timer || timer->setting != setting) return;
    timer->due = kNever;
    timer->action();
  };
  if (delay == 0s) {
    asio::post(timer_->timer.get_executor(), ring);
  } else {
    timer_->timer.expires_at(due);
    timer_->timer.async_wait(ring);
  }
}

}  // namespace bfdx
