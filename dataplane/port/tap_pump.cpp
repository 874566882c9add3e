#include "dataplane/port/tap_pump.h"

#include <poll.h>
#include <sys/prctl.h>

#include "dataplane/os/threads.h"

namespace bfdx {
namespace {

/// In each direction, before the other has its turn.
constexpr std::size_t kFramesPerTurn = 64;
/// After a frame it looks again by itself, so that a stream costs the worker no system calls.
constexpr Duration kLingering = 50us;

}  // namespace

TapPump::TapPump(int tap, std::size_t queues, std::size_t largest_frame, unsigned mbps)
    : tap_{tap}, shaper_{largest_frame}, frame_(largest_frame + 1), mbps_{mbps} {
  while (links_.size() < queues) links_.emplace_back(largest_frame);
}

TapPump::~TapPump() {
  thread_.request_stop();
  links_.front().doorbell.ring();
}

void TapPump::start(std::function<void()> wake) {
  wake_ = std::move(wake);
  thread_ = std::jthread{std::bind_front(&TapPump::run, this)};
}

void TapPump::run(const std::stop_token& stop) {
  set_up_side_thread("bfdx-tap");
  prctl(PR_SET_TIMERSLACK, 1);
  std::vector<pollfd> watched{{.fd = tap_, .events = POLLIN}};
  for (const HostLink& link : links_) watched.push_back({.fd = link.doorbell.fd(), .events = POLLIN});
  while (!stop.stop_requested()) {
    const bool passed = pass_to_host();
    take_from_host();
    const Instant now = std::chrono::steady_clock::now();
    const bool had_frames = shaper_.has_frames();
    Duration pause = std::min<Instant>(shaper_.release(links_.front().from_host, mbps_, now), now + 1h) - now;
    if (had_frames) wake_();
    if (passed) pause = std::min(pause, kLingering);
    if (passed ? std::ranges::any_of(links_, [](HostLink& link) { return link.to_host.next() != nullptr; })
               : !ask_for_doorbells())
      continue;

    const timespec timeout{pause / 1s, (pause % 1s).count()};
    if (ppoll(watched.data(), watched.size(), &timeout, nullptr) <= 0) continue;
    // Someone has deleted the TAP, and the port is about to be closed.
    if ((watched.front().revents & POLLERR) != 0) std::this_thread::sleep_for(1ms);
    for (std::size_t queue = 0; queue < links_.size(); ++queue) {
      if (watched[queue + 1].revents != 0) links_[queue].doorbell.clear();
    }
  }
}

bool TapPump::ask_for_doorbells() {
  // A read-modify-write, so that either the worker sees the flag, or this thread sees the frame.
  return std::ranges::all_of(links_, [](HostLink& link) {
    link.reader_asleep.exchange(true, std::memory_order_acq_rel);
    return link.to_host.next() == nullptr;
  });
}

bool TapPump::pass_to_host() {
  bool passed = false;
  for (HostLink& link : links_) {
    for (std::size_t count = 0; count < kFramesPerTurn; ++count) {
      FrameRing* ring = link.to_host.next();
      if (ring == nullptr) break;
      const Bytes frame = ring->front().frame;
      // It fails only while the TAP is down, when the kernel wants no frames.
      [[maybe_unused]] const ssize_t written = write(tap_, frame.data(), frame.size());
      ring->pop();
      passed = true;
    }
  }
  return passed;
}

/// All of them, since a routing protocol's frame may be behind the rest.
void TapPump::take_from_host() {
  for (std::size_t count = 0; count < kFramesPerTurn; ++count) {
    const ssize_t size = read(tap_, frame_.data(), frame_.size());
    if (size <= 0) break;
    if (!shaper_.offer(Bytes{frame_}.first(std::min<std::size_t>(size, frame_.size())))) drops_.add(1);
  }
}

}  // namespace bfdx
