#pragma once

#include <concepts>

#include "dataplane/engine/fast_sender.h"
#include "dataplane/engine/reception.h"

namespace bfdx {

/// A worker's packet queues and its two system calls, the doorbell and the sleep.
template <typename T>
concept WorkerQueues =
    std::derived_from<T, FrameSink> &&
    requires(T queues, PortId port, std::span<typename T::Buffer> buffers, const QueueBinding& binding) {
      queues.attach(port, binding);
      queues.detach(port);
      { queues.receive(port, buffers) } -> std::same_as<std::size_t>;
      { T::bytes(buffers[0]) } -> std::same_as<Bytes>;
      { T::checksums_verified(buffers[0]) } -> std::same_as<bool>;
      queues.release(port, buffers);
      { queues.flush() } -> std::same_as<std::size_t>;  // How many frames went through the kernel.
      queues.notify_control();
      queues.wake(WorkerId{});
      queues.sleep(Duration{});
    };

/// The loop of a pinned core. It never locks, allocates, logs or waits.
/// The clock and the queues are parameters, so that simulations run the very code that ships.
template <typename Clock, WorkerQueues Queues>
class Worker : WorkerCore {
 public:
  static constexpr std::size_t kReceiveBurst = Reception<Queues>::kBurst;

  Worker(Fabric& fabric, WorkerId id, Clock& clock, Queues& queues)
      : WorkerCore{fabric, id, queues},
        clock_{clock},
        queues_{queues},
        reception_{*this, queues},
        sender_{fabric, id, driver_, queues} {
    now_ = clock_.now();
    stalls_.start(now_);
    mailbox_.record.started.set(now_);
    mailbox_.wheel.reset(now_);
  }

  /// Receives a burst, applies commands, runs due timers and transmits. Returns whether there was work.
  bool pass() {
    const Instant start = now_;
    std::size_t work = receive_everywhere();
    work += apply_commands();
    work += run_timers();
    work += send_host_frames();
    flush();
    if (driver_.reporter().has_backlog()) [[unlikely]] {
      driver_.reporter().work_off_backlog(now_);
    }
    ring_doorbells();

    WorkerRecord& record = mailbox_.record;
    record.passes.add(1);
    // A pass's last steps show only in the next reading of the clock.
    if (std::exchange(was_busy_, work != 0)) record.busy_time.add(now_ - start);
    return work != 0;
  }

  /// A longer gap between two passes is a stall.
  Duration stall_threshold() const { return stalls_.threshold(); }

  /// With adaptive polling, call this after a pass that found no work.
  void rest() {
    const Duration sleep = choose_sleep();
    if (sleep == Duration{}) return;
    mailbox_.asleep.exchange(true, std::memory_order_acq_rel);
    if (!has_mail()) {
      queues_.sleep(sleep);
      const Instant woken = clock_.now();
      const Duration slept = std::min(woken - now_, sleep);
      mailbox_.record.sleep_time.add(slept);
      stalls_.allow(SleepPolicy::kWakeLatency);
      stalls_.observe(woken, slept);
      now_ = woken;
    }
    mailbox_.asleep.store(false, std::memory_order_relaxed);
  }

 private:
  using Buffer = typename Queues::Buffer;

  static constexpr std::size_t kCommandBatch = 16;
  /// What the kernel may take to move one frame before it counts as a stall.
  static constexpr Duration kKernelFrameTime = 3us;

  /// And what a step of a session's state machine may, with none of its memory in the cache.
  static constexpr Duration kChangeTime = 1us;

  /// In a crowd of events. Waking the control thread costs as much as dozens of verdicts.
  static constexpr Duration kDoorbellSpacing = 100us;

  void read_clock() {
    now_ = clock_.now();
    stalls_.observe(now_);
  }

  void flush() { stalls_.allow(kKernelFrameTime * static_cast<Duration::rep>(queues_.flush())); }

  void make_room_on_wheel() {
    if (mailbox_.wheel.crowded()) [[unlikely]] {
      driver_.rebuild_wheel();
    }
  }

  /// Reads the clock at least once.
  std::size_t receive_everywhere() {
    std::size_t total = 0;
    for (const PortId port : ports()) total += receive_burst(port);
    if (total == 0) read_clock();
    if (mailbox_.from_worker.size() > 1) {
      total += receive_handed_off(kReceiveBurst);
      mailbox_.drained_at.store(read_through(), std::memory_order_release);
    }
    return total;
  }

  std::size_t receive_burst(PortId port) {
    std::array<Buffer, kReceiveBurst> buffers;
    const std::size_t received = queues_.receive(port, buffers);
    const Instant asked_at = now_;
    QueueWatch& watch = watches_[port];
    if (received == 0) {
      watch.note_empty(asked_at);
      return 0;
    }
    // After the burst, so that no packet is dated before its arrival and no Down comes early.
    read_clock();
    if (watch.note_burst(asked_at, received, bindings_[port]))
      stalls_.log().mark_lossy_since(watch.calm_at());
    make_room_on_wheel();
    mailbox_.record.queues[port].received.add(received);
    reception_.take_burst(port, std::span{buffers}.first(received));
    queues_.release(port, std::span{buffers}.first(received));
    return received;
  }

  std::size_t receive_handed_off(std::size_t limit) {
    std::size_t total = 0;
    for (std::size_t from = 0; from < mailbox_.from_worker.size(); ++from) {
      FrameRing* ring = mailbox_.from_worker[from].get();
      for (std::size_t left = limit; ring != nullptr && left != 0;) {
        const std::size_t count = std::min(ring->count_up_to(kReceiveBurst), left);
        if (count == 0) break;
        read_clock();
        make_room_on_wheel();
        receive_from_worker(static_cast<WorkerId>(from), count);
        left -= count;
        total += count;
      }
    }
    return total;
  }

  std::size_t apply_commands() {
    std::size_t count = 0;
    for (const Command* next = nullptr; count < kCommandBatch && (next = mailbox_.commands.front());
         ++count) {
      make_room_on_wheel();
      std::visit([this](const auto& command) { this->apply(command); }, *next);
      mailbox_.commands.pop();
    }
    return count;
  }

  using WorkerCore::apply;

  void apply(const command::AttachPort& command) {
    queues_.attach(command.port, command.binding);
    attach(command);
  }

  void apply(const command::DetachPort& command) {
    queues_.detach(command.port);
    detach(command.port);
  }

  std::size_t run_timers() {
    make_room_on_wheel();
    TimingWheel& wheel = mailbox_.wheel;
    wheel.take_due(now_, due_);
    if (due_.count == 0) return 0;
    driver_.note_lag(now_, now_ - wheel.time());
    if (const std::span<Slot> others = sender_.send(due_, now_); !others.empty()) run_other_timers(others);
    return due_.count;
  }

  /// The timers that have more to do than copy a frame.
  [[gnu::noinline]] void run_other_timers(std::span<Slot> slots) {
    const SessionStore& store = fabric_.store;
    stalls_.allow(kChangeTime * std::ssize(slots));
    for (const Slot slot : slots) store.prefetch_start(slot);
    std::size_t suspects = 0;
    visit_fetching_ahead(
        slots,
        [&](Slot slot) {
          if (store.hot(slot).deadline() > mailbox_.wheel.time()) {
            store.prefetch_all(slot);
          } else if (store.hot(slot).next_tx <= now_) {
            store.prefetch_cold(slot);
          }
        },
        [&](Slot slot) {
          if (driver_.on_timer(slot, now_)) slots[suspects++] = slot;
        });
    if (suspects != 0) drain_and_judge(slots.first(suspects));
  }

  /// The packet that saves a session may be waiting in a queue. The drain takes no more than a queue can
  /// hold, so a flood cannot hide a failure.
  void drain_and_judge(std::span<const Slot> suspects) {
    flush();
    DrainTimes times;
    read_drain_times(times);
    // Under a flood the queues are never empty, so one drain serves all the verdicts that were due before it.
    if (!guard_.flooded(now_) || drained_at_ < mailbox_.wheel.time()) drain();
    receive_handed_off(kHandOffBytes / kCacheLine);
    read_clock();
    stalls_.allow(kChangeTime * std::ssize(suspects));
    visit_fetching_ahead(
        suspects, [&](Slot slot) { fabric_.store.prefetch_cold(slot); },
        [&](Slot slot) { judge(slot, times); });
    // The control thread can start on these while the Down packets go out.
    ring_doorbells();
  }

  void drain() {
    drained_at_ = now_;
    for (const PortId port : ports()) {
      for (std::size_t taken = 0; taken <= bindings_[port].depth;) {
        const std::size_t count = receive_burst(port);
        if (count == 0) break;
        taken += count;
      }
    }
  }

  void ring_doorbells() {
    if (driver_.reporter().wants_doorbell() && doorbell_.next_turn() <= now_) {
      doorbell_.take_turn(now_, kDoorbellSpacing);
      driver_.reporter().take_doorbell();
      queues_.notify_control();
    }
    for (std::uint64_t called = hand_off_.take_called(); called != 0; called &= called - 1) {
      const auto worker = static_cast<WorkerId>(std::countr_zero(called));
      if (fabric_.options.poll == PollMode::Adaptive && fabric_.mailboxes[worker]->needs_waking())
        queues_.wake(worker);
    }
  }

  Clock& clock_;
  Queues& queues_;
  Reception<Queues> reception_;
  TimingWheel::Batch due_;
  fast_path::Sender<Queues> sender_;
  Pacer<8> doorbell_;
  Instant drained_at_{};
  bool was_busy_ = false;
};

}  // namespace bfdx
