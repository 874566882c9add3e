#include "control/base/side_job.h"

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <utility>

#include "dataplane/os/threads.h"

namespace bfdx {

SideJob::~SideJob() {
  if (thread_.joinable()) thread_.join();
}

void SideJob::start(std::function<void()> work, std::function<void()> sequel) {
  work_ = std::move(work);
  sequel_ = std::make_shared<std::function<void()>>(std::move(sequel));
  try {
    thread_ = std::thread{[this] {
      set_up_side_thread("bfdx-job");
      run_work();
    }};
  } catch (const std::system_error&) {
    run_work();  // With no thread to be had, late is better than lost.
  }
}

void SideJob::run_work() {
  std::exchange(work_, {})();
  asio::post(io_, [this, this_job = std::weak_ptr{sequel_}] {
    if (!this_job.expired()) finish();
  });
}

void SideJob::finish() {
  if (!busy()) return;
  if (thread_.joinable()) thread_.join();
  const std::function<void()> sequel = std::move(*sequel_);
  sequel_.reset();
  sequel();
}

}  // namespace bfdx
