// For ThreadSanitizer: two workers, a control thread that adds, changes, moves and deletes sessions, and two
// readers that walk them. With --race a reader also touches what only a worker may, to show that it is
// caught.
#include <iostream>
#include <random>
#include <thread>

#include "dataplane/engine/worker.h"
#include "dataplane/status/directory.h"
#include "tests/support/frames.h"

namespace bfdx::test {
namespace {

using std::chrono::steady_clock;

/// A worker receives on one port what it sent on the other, whichever worker has the peer. The queues are its
/// own, so they order nothing between threads.
class OwnLoop final : public FrameSink {
 public:
  using Buffer = const Frame*;
  void attach(PortId /*port*/, const QueueBinding& /*binding*/) {}
  void detach(PortId /*port*/) {}
  std::size_t receive(PortId port, std::span<Buffer> buffers) {
    const std::size_t count = std::min(buffers.size(), queues_.at(port).size());
    for (std::size_t i = 0; i < count; ++i) buffers[i] = &queues_.at(port)[i];
    return count;
  }
  static Bytes bytes(Buffer buffer) { return *buffer; }
  static bool checksums_verified(const Buffer& /*buffer*/) { return false; }
  void release(PortId port, std::span<Buffer> buffers) {
    for (std::size_t i = 0; i < buffers.size(); ++i) queues_.at(port).pop_front();
  }
  std::uint8_t* append(PortId port, std::size_t size) override {
    Frame& frame = queues_.at(1 - port).emplace_back(std::max(size, kTemplateSize));
    frame.resize(size);
    return frame.data();
  }
  std::size_t flush() { return 0; }
  void notify_control() {}
  void wake(WorkerId /*worker*/) {}
  void sleep(Duration /*duration*/) { std::this_thread::sleep_for(50us); }

 private:
  std::array<std::deque<Frame>, 2> queues_;
};

class Churn {
 public:
  int run(bool race) {
    std::vector<std::jthread> threads;
    for (WorkerId id = 0; id < 2; ++id) {
      for (PortId port = 0; port < 2; ++port)
        dispatcher_.send(id, command::AttachPort{port, {.filter = {mac_of(port)}, .depth = 4096}});
      threads.emplace_back([this, id](const std::stop_token& stop) { work(id, stop); });
      threads.emplace_back([this, race](const std::stop_token& stop) { walk(race, stop); });
    }
    for (const Instant end = steady_clock::now() + 60s;
         std::min({reused_, ups_, moves_}) < 500 && steady_clock::now() < end;) {
      change(static_cast<unsigned>(random_() % sessions_.size()));
      take_events();
      directory_.publish(1);
      dispatcher_.flush();
      std::this_thread::sleep_for(500us);
    }
    threads.clear();
    std::cout << "reused " << reused_ << " ups " << ups_ << " moves " << moves_ << " read " << read_
              << " torn " << torn_ << '\n';
    return torn_ == 0 ? 0 : 1;
  }

 private:
  struct Open {
    Slot slot = kNoSlot;
    std::unique_ptr<const SessionRow> row;
  };

  void work(WorkerId id, const std::stop_token& stop) {
    steady_clock clock;
    OwnLoop queues;
    Worker worker{fabric_, id, clock, queues};
    while (!stop.stop_requested()) {
      if (!worker.pass()) worker.rest();
    }
  }

  void walk(bool race, const std::stop_token& stop) {
    const rcu::ThreadRegistration registration;
    for (; !stop.stop_requested(); std::this_thread::sleep_for(200us)) {
      const rcu::ReadLock lock;
      for (const SessionRow* row : directory_.read(lock).by_address) {
        const SessionStatus status = row->live.status();
        const HotSession& hot = fabric_.store.hot(fabric_.discriminators.slot_of(row->discriminator));
        const bool consistent = status.up_count - status.down_count == (status.state == State::Up ? 1 : 0) &&
                                hot.discriminator.load(std::memory_order_relaxed) == row->discriminator;
        torn_.fetch_add(consistent ? 0 : 1, std::memory_order_relaxed);
        read_.fetch_add(row->live.control_in() != 0 && (!race || hot.next_tx != Instant{}) ? 1 : 0,
                        std::memory_order_relaxed);
      }
    }
  }

  SessionSpec spec_of(unsigned number) {
    const Interval interval = 2ms * (1 + random_() % 3);
    const Interval echo = random_() % 3 == 0 ? interval : Interval{};
    SessionSpec spec{
        .settings = {.tx = interval, .rx = interval, .echo_tx = echo, .echo_rx = interval, .multiplier = 50},
        .keys = keyring(static_cast<AuthType>(number / 2 % 6)),
        .path = path_from(static_cast<int>(number % 2), number / 2)};
    spec.path.port = number % 2;
    return spec;
  }

  void change(unsigned number) {
    Open& session = sessions_.at(number);
    if (session.slot == kNoSlot) {
      session.slot = dispatcher_.open(random_() % 2, spec_of(number));
      if (session.slot == kNoSlot) return;
      session.row =
          std::make_unique<SessionRow>(SessionRow{.live = fabric_.store.view(session.slot),
                                                  .index = number + 1,
                                                  .discriminator = dispatcher_.discriminator(session.slot)});
      directory_.insert(*session.row);
    } else if (random_() % 4 == 0) {
      dispatcher_.close(std::exchange(session.slot, kNoSlot), command::Farewell::CutShort);
      directory_.erase(std::move(session.row));
    } else {
      if (random_() % 2 == 0) dispatcher_.move(session.slot, random_() % 2);
      dispatcher_.update(session.slot, spec_of(number));
    }
  }

  void take_events() {
    dispatcher_.poll([this](const Event& event) {
      ups_ += event.kind == Event::Kind::StateChanged && event.state == State::Up ? 1 : 0;
      moves_ += event.kind == Event::Kind::Moved ? 1 : 0;
      if (event.kind == Event::Kind::Misplaced) dispatcher_.move(event.slot, event.worker);
      if (event.kind != Event::Kind::Released) return;
      directory_.when_unread([this, slot = event.slot] {
        dispatcher_.recycle(slot);
        ++reused_;
      });
    });
  }

  rcu::ThreadRegistration registration_;
  Fabric fabric_{{.workers = 2, .capacity = 64, .event_ring = 4, .poll = PollMode::Adaptive}};
  Dispatcher dispatcher_{fabric_, [](WorkerId) {}};
  std::array<Open, 36> sessions_;
  Directory directory_;
  std::mt19937 random_{1};
  std::size_t reused_ = 0;
  std::size_t ups_ = 0;
  std::size_t moves_ = 0;
  std::atomic<std::size_t> read_{0};
  std::atomic<std::size_t> torn_{0};
};

}  // namespace
}  // namespace bfdx::test

// liburcu is not instrumented, so its barrier seems to free its own bookkeeping unordered.
extern "C" const char* __tsan_default_suppressions() { return "race:urcu_mb_barrier\n"; }

int main(int argc, char** /*argv*/) { return bfdx::test::Churn{}.run(argc > 1); }
