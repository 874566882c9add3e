#include "control/routing/io/blocking_loop.h"

#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>

#include "control/routing/io/asio_loop.h"

namespace bfdx {

struct BlockingLoop::State {
  asio::io_context io{1};
  asio::executor_work_guard<asio::io_context::executor_type> work{io.get_executor()};
  AsioLoop loop{io};
};

BlockingLoop::BlockingLoop() : state_{std::make_unique<State>()} {}
BlockingLoop::~BlockingLoop() = default;
Loop& BlockingLoop::loop() { return state_->loop; }
void BlockingLoop::run_one() { state_->io.run_one(); }

}  // namespace bfdx
