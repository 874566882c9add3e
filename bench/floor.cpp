#include "bench/floor.h"

#include <rte_launch.h>

#include "dataplane/engine/worker.h"
#include "dataplane/port/dpdk_queues.h"

namespace bfdx::bench {
namespace {

using std::chrono::steady_clock;
using ShippingWorker = Worker<steady_clock, DpdkQueues>;

}  // namespace

struct alignas(kCacheLine) BareSession {
  Instant last_rx;
  std::array<std::uint8_t, kControlSize> expected;
  std::array<std::uint8_t, 96> frame;
};
static_assert(sizeof(BareSession) == 2 * kCacheLine);

class Floor::Loop {
 public:
  Loop(const Loopback& loopback, const Load& load, WorkerId id)
      : count_{static_cast<Slot>(load.sessions / loopback.workers() / 2 * 2)},
        interval_{load.interval},
        sessions_{std::max<std::size_t>(count_, 1 << 20), Mapping::Pages::Huge},
        wheel_{std::max<std::size_t>(count_, 1 << 20)},
        queues_{id, record_, doorbells_} {
    wheel_.populate(count_);
    for (const PortId port : {PortId{0}, PortId{1}}) queues_.attach(port, loopback.binding(port, id));
    const std::array macs{loopback.mac(0), loopback.mac(1)};
    for (Slot slot = 0; slot < count_; ++slot) {
      const Envelope envelope{.destination_mac = macs[1 - slot % 2],
                              .source_mac = macs[slot % 2],
                              .vlan = load.vlan ? kBenchVlan : std::uint16_t{0},
                              .source = address_of(slot, load.ipv6),
                              .destination = address_of(slot ^ 1U, load.ipv6),
                              .destination_port = kSingleHopPort};
      headers_ = headers_size(envelope);
      const MutableBytes frame = std::span{sessions_[slot].frame}.first(headers_ + kControlSize);
      encode({.state = State::Up, .my_discriminator = slot, .your_discriminator = slot ^ 1U},
             frame.subspan(headers_));
      write_headers(envelope, frame);
      std::ranges::copy(frame.subspan(headers_), sessions_[slot ^ 1U].expected.begin());
    }
  }

  static int run(void* loop) {
    static_cast<Loop*>(loop)->run();
    return 0;
  }

  std::atomic<bool> stopping{false};
  Counter matched;
  Gauge<Duration> busy;

 private:
  void run() {
    Instant now = steady_clock::now();
    wheel_.reset(now);
    // Scattered over an interval, as sessions are once they have run for a while.
    for (Slot slot = 0; slot < count_; ++slot) {
      wheel_.add(slot, wheel_.position_for(now + Duration{scramble(slot) % Duration{interval_}.count()}));
    }
    while (!stopping.load(std::memory_order_relaxed)) {
      const std::size_t work = receive(0, now) + receive(1, now) + transmit(now);
      const Instant before = std::exchange(now, steady_clock::now());
      if (work != 0) busy.add(now - before);
    }
  }

  std::size_t receive(PortId port, Instant now) {
    std::array<rte_mbuf*, ShippingWorker::kReceiveBurst> buffers;
    std::array<const std::uint8_t*, ShippingWorker::kReceiveBurst> payloads;
    std::array<BareSession*, ShippingWorker::kReceiveBurst> found;
    const std::size_t count = queues_.receive(port, buffers);
    for (std::size_t i = 0; i < count; ++i) {
      payloads[i] = DpdkQueues::bytes(buffers[i]).data() + headers_;
      const auto slot = load_be<std::uint32_t>({payloads[i], kControlSize}, kYourDiscriminatorOffset);
      found[i] = &sessions_[slot < count_ ? slot : 0];
      prefetch(found[i]);
    }
    std::size_t equal = 0;
    for (std::size_t i = 0; i < count; ++i) {
      if (std::memcmp(payloads[i], found[i]->expected.data(), kControlSize) != 0) continue;
      found[i]->last_rx = now;
      ++equal;
    }
    matched.add(equal);
    queues_.release(port, std::span{buffers}.first(count));
    return count;
  }

  std::size_t transmit(Instant now) {
    wheel_.take_due(now, due_);
    const std::span<const Slot> slots = std::span{due_.ids}.first(due_.count);
    for (std::size_t next = 0; next < slots.size(); next += fast_path::kGroup) {
      const auto group = slots.subspan(next, std::min(fast_path::kGroup, slots.size() - next));
      for (const Slot slot : group) {
        prefetch(&sessions_[slot].frame.front());
        prefetch(&sessions_[slot].frame.back());
      }
      wheel_.add(group, wheel_.position_for(jitter_.after(now, interval_, spread_)));
    }
    const std::size_t size = headers_ + kControlSize;
    for (const Slot slot : slots) {
      if (std::uint8_t* frame = queues_.append(slot % 2, size))
        std::memcpy(frame, sessions_[slot].frame.data(), sizeof(BareSession::frame));
    }
    queues_.flush();
    return slots.size();
  }

  const Slot count_;
  const Interval interval_;
  const std::uint8_t spread_ = Jitter::spread(interval_, 3);
  std::size_t headers_ = 0;
  MappedArray<BareSession> sessions_;
  TimingWheel wheel_;
  TimingWheel::Batch due_;
  Jitter jitter_{1};
  WorkerRecord record_;
  Doorbells doorbells_;
  DpdkQueues queues_;
};

Floor::Floor(const Loopback& loopback, const Load& load) {
  loopback.drain();
  for (WorkerId id = 0; id < static_cast<WorkerId>(loopback.workers()); ++id)
    loops_.push_back(std::make_unique<Loop>(loopback, load, id));
  unsigned lcore = 0;
  for (const auto& loop : loops_) rte_eal_remote_launch(Loop::run, loop.get(), ++lcore);
}

Floor::~Floor() {
  for (const auto& loop : loops_) loop->stopping = true;
  rte_eal_mp_wait_lcore();
}

Tally Floor::tally() const {
  Tally tally{.at = steady_clock::now()};
  for (const auto& loop : loops_) {
    tally.packets += loop->matched.get();
    tally.busy += loop->busy.get();
  }
  return tally;
}

}  // namespace bfdx::bench
