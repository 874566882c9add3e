#pragma once

#include <deque>
#include <functional>
#include <thread>

#include "dataplane/port/host_shaper.h"

namespace bfdx {

/// A thread that makes a TAP's system calls. A worker only copies frames to and from rings.
class TapPump {
 public:
  TapPump(int tap, std::size_t queues, std::size_t largest_frame, unsigned mbps);
  ~TapPump();
  TapPump(const TapPump&) = delete;
  TapPump& operator=(const TapPump&) = delete;

  HostLink& link(std::size_t queue) { return links_[queue]; }
  /// `wake` rouses the worker that has queue 0.
  void start(std::function<void()> wake);
  void limit_to(unsigned mbps) { mbps_ = mbps; }
  std::uint64_t drops() const { return drops_.get(); }

 private:
  void run(const std::stop_token& stop);
  /// Returns whether there were any.
  bool pass_to_host();
  void take_from_host();
  /// Returns false if frames have come meanwhile.
  bool ask_for_doorbells();

  int tap_;
  std::deque<HostLink> links_;
  HostShaper shaper_;
  std::vector<std::uint8_t> frame_;
  std::atomic<unsigned> mbps_;
  Counter drops_;
  std::function<void()> wake_;
  std::jthread thread_;
};

}  // namespace bfdx
