#include "tests/sim/core.h"

#include "dataplane/engine/worker.h"

extern "C" void* __libc_malloc(std::size_t size);

namespace bfdx::test {
namespace {

bool in_worker = false;
Core* starting = nullptr;

/// Marks the simulator's own work inside a call from the worker.
class Outside {
 public:
  Outside() : was_{std::exchange(in_worker, false)} {}
  ~Outside() { in_worker = was_; }
  Outside(const Outside&) = delete;
  Outside& operator=(const Outside&) = delete;

 private:
  bool was_;
};

}  // namespace

std::size_t& worker_allocations() {
  static std::size_t count = 0;
  return count;
}

extern "C" void* malloc(std::size_t size) {
  if (in_worker) ++worker_allocations();
  return __libc_malloc(size);
}

struct Core::Loop : Worker<Core, Core> {
  using Worker::Worker;
};

Core::~Core() = default;

Core::Core(World& world, Node& node, WorkerId id)
    : world_{world}, node_{node}, id_{id}, resume_at_{world.now()} {
  worker_ = std::make_unique<Loop>(node.fabric, id, *this, *this);
  getcontext(&start_);
  start_.uc_stack = {.ss_sp = stack_.data(), .ss_size = stack_.size()};
  makecontext(&start_, enter, 0);
}

void Core::enter() { starting->run(); }

void Core::run() {
  in_worker = true;
  for (;;) {
    const bool worked = worker_->pass();
    slept_ = false;
    if (!worked && node_.fabric.options.poll == PollMode::Adaptive) worker_->rest();
    // Passes that could find nothing are skipped.
    const Instant soon = world_.now() + World::kPassTime;
    const Duration longest = worker_->stall_threshold() * 4 / 5;
    const Instant due = node_.fabric.mailboxes[id_]->wheel.next_due(soon + longest);
    yield(worked || slept_ || has_frames() ? soon : std::max(soon, due), Wait::Spinning);
  }
}

void Core::resume() {
  if (_setjmp(world_context_) != 0) return;
  if (std::exchange(started_, true)) _longjmp(fiber_, 1);
  starting = this;
  setcontext(&start_);
}

void Core::yield(Instant until, Wait wait) {
  const Outside outside;
  resume_at_ = until;
  wait_ = wait;
  if (_setjmp(fiber_) == 0) _longjmp(world_context_, 1);
}

void Core::deliver(PortId port, const Frame& frame) {
  if (queues_[port].size() < World::kQueueDepth) queues_[port].push_back(frame);
  if (wait_ != Wait::Stalled) resume_at_ = std::min(resume_at_, world_.now());
}

void Core::rouse() {
  doorbell_ = wait_ != Wait::Asleep;
  if (wait_ != Wait::Stalled) resume_at_ = std::min(resume_at_, world_.now());
}

void Core::stall(Duration length, int skip) {
  stall_ += length;
  readings_before_stall_ = skip;
  // Only the stall itself may lengthen the gap, not a sleep that was chosen before it.
  if (wait_ == Wait::Asleep) readings_before_stall_ = std::max(skip, 1);
  rouse();
}

Instant Core::now() {
  if (stall_ != 0s && readings_before_stall_-- <= 0)
    yield(world_.now() + std::exchange(stall_, 0s), Wait::Stalled);
  return world_.now();
}

std::size_t Core::receive(PortId port, std::span<Buffer> buffers) {
  const Outside outside;
  if (world_.on_receive) world_.on_receive();
  const std::size_t count = std::min({buffers.size(), queues_[port].size(), node_.longest_burst});
  for (std::size_t i = 0; i < count; ++i) buffers[i] = &queues_[port][i];
  return count;
}

void Core::release(PortId port, std::span<Buffer> buffers) {
  for (std::size_t i = 0; i < buffers.size(); ++i) queues_[port].pop_front();
  spend(node_.receive_cost * std::ssize(buffers));
}

std::uint8_t* Core::append(PortId port, std::size_t size) {
  const Outside outside;
  Frame& frame = outgoing_.emplace_back(port, Frame{}).second;
  frame.reserve(size + kTemplateSize);
  frame.resize(size);
  return frame.data();
}

std::size_t Core::flush() {
  const Outside outside;
  for (const auto& [port, frame] : outgoing_) {
    world_.transmit(node_, port, frame);
    node_.fabric.mailboxes[id_]->record.queues[port].sent.add(1);
  }
  const std::size_t count = outgoing_.size();
  outgoing_.clear();
  spend(node_.send_cost * static_cast<Duration::rep>(count));
  return node_.send_cost == 0s ? 0 : count;
}

void Core::spend(Duration time) {
  if (time != 0s) yield(world_.now() + time, Wait::Stalled);
}

void Core::notify_control() {
  const Outside outside;
  node_.run_control();
}

void Core::sleep(Duration duration) {
  slept_ = true;
  if (!std::exchange(doorbell_, false) && !has_frames()) yield(world_.now() + duration, Wait::Asleep);
}

}  // namespace bfdx::test
