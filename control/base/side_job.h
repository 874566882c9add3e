#pragma once

#include <functional>
#include <memory>
#include <thread>

namespace asio {
class io_context;
}

namespace bfdx {

/// Runs one job at a time on a thread of its own, so that the event loop does not wait for it.
class SideJob {
 public:
  explicit SideJob(asio::io_context& io) : io_{io} {}
  /// Waits for the work, and drops its sequel.
  ~SideJob();
  SideJob(const SideJob&) = delete;
  SideJob& operator=(const SideJob&) = delete;

  /// Only while not busy. `work` is also destroyed on that thread, and `sequel` then runs on the event loop.
  void start(std::function<void()> work, std::function<void()> sequel = [] {});
  bool busy() const { return sequel_ != nullptr; }
  /// Waits for the work, if there is any, and runs its sequel now.
  void finish();

 private:
  void run_work();

  asio::io_context& io_;
  std::function<void()> work_;
  std::shared_ptr<std::function<void()>> sequel_;
  std::thread thread_;
};

}  // namespace bfdx
