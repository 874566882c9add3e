#pragma once

#include <ucontext.h>

#include <csetjmp>

#include "dataplane/engine/frame_sink.h"
#include "tests/sim/world.h"

namespace bfdx::test {

/// How often a worker's own code has called malloc.
std::size_t& worker_allocations();

/// A simulated CPU with one worker on it. It is that worker's clock and its queues.
class Core final : public FrameSink {
 public:
  using Buffer = const Frame*;

  Core(World& world, Node& node, WorkerId id);
  ~Core() override;

  // For the world.
  Instant resume_at() const { return resume_at_; }
  void resume();
  void deliver(PortId port, const Frame& frame);
  void rouse();
  void stall(Duration length, int skip);

  // For the worker.
  Instant now();
  void attach(PortId /*port*/, const QueueBinding& /*binding*/) {}
  void detach(PortId /*port*/) {}
  std::size_t receive(PortId port, std::span<Buffer> buffers);
  static Bytes bytes(Buffer buffer) { return *buffer; }
  static bool checksums_verified(Buffer /*buffer*/) { return false; }
  void release(PortId port, std::span<Buffer> buffers);
  std::uint8_t* append(PortId port, std::size_t size) override;
  std::size_t flush();
  void notify_control();
  void wake(WorkerId worker) { node_.cores_[worker]->rouse(); }
  void sleep(Duration duration);

 private:
  enum class Wait : std::uint8_t { Stalled, Spinning, Asleep };

  static void enter();
  void run();
  void yield(Instant until, Wait wait);
  void spend(Duration time);
  bool has_frames() const { return !queues_[0].empty() || !queues_[1].empty(); }

  World& world_;
  Node& node_;
  WorkerId id_;
  std::array<std::deque<Frame>, 2> queues_;
  std::vector<std::pair<PortId, Frame>> outgoing_;
  Instant resume_at_;
  Wait wait_ = Wait::Spinning;
  bool doorbell_ = false;
  bool slept_ = false;
  Duration stall_{};
  int readings_before_stall_ = 0;
  struct Loop;
  std::unique_ptr<Loop> worker_;
  std::vector<std::byte> stack_ = std::vector<std::byte>(256 << 10);
  ucontext_t start_{};
  bool started_ = false;
  // Unlike swapcontext(), these make no system call.
  jmp_buf fiber_{};
  jmp_buf world_context_{};
};

}  // namespace bfdx::test
