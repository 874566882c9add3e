#pragma once

#include <concepts>

#include "dataplane/engine/fast_reflection.h"
#include "dataplane/engine/worker_core.h"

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
  static constexpr std::size_t kReceiveBurst = 64;
  static constexpr std::size_t kTimerBatch = 4 * TimingWheel::kChunkEntries;
  static constexpr std::size_t kPrefetchAhead = 18;

  Worker(Fabric& fabric, WorkerId id, Clock& clock, Queues& queues)
      : WorkerCore{fabric, id, queues}, clock_{clock}, queues_{queues} {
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

    std::size_t count = received;
    if (tap_ != nullptr) [[unlikely]] {
      count = receive_tapped(port, std::span{buffers}.first(received));
    }
    std::size_t next = 0;
    if (const ExtraPorts& extra = receiver_.ingress().extra_ports; extra.micro || extra.reflector)
        [[unlikely]] {
      next = take_with_extras(port, std::span{buffers}.first(count));
    } else {
      if (bindings_[port].verifies_checksums) {
        look_up_all<true>(std::span{buffers}.first(count), bindings_[port].filter.mac);
      } else {
        look_up_all<false>(std::span{buffers}.first(count), bindings_[port].filter.mac);
      }
      next = take_repeats(0, count);
    }
    if (next < count) receive_rest(port, std::span{buffers}.first(count), next);
    queues_.release(port, std::span{buffers}.first(received));
    return received;
  }

  /// Takes the frames that are being captured, and moves the others to the front. Returns how many those are.
  [[gnu::noinline]] std::size_t receive_tapped(PortId port, std::span<Buffer> buffers) {
    const fast_path::Lookup lookup = lookup_for(bindings_[port].filter.mac);
    const std::uint64_t skipped = tap_->skipped.get();
    std::size_t left = 0;
    for (Buffer& buffer : buffers) {
      const Bytes frame = Queues::bytes(buffer);
      const bool wanted = tap_->wants(frame, now_);
      // It must not overtake one that was skipped.
      if (!wanted || tap_->skipped.get() != skipped) {
        tap_->skipped.add(wanted ? 1 : 0);
        std::swap(buffers[left++], buffer);
      } else if (fast_path::receive(fast_path::look_up(frame, lookup), lookup.sessions, id_, now_)) {
        tap_->add(frame, port, Direction::Received, DropReason::None, now_);
      } else {
        receive_singly(port, frame, kNoWorker, true);
      }
    }
    return left;
  }

  fast_path::Lookup lookup_for(MacAddress mac) const {
    return {fabric_.discriminators, &fabric_.store.hot(0), fabric_.store.end(), mac};
  }

  // Apart and without calls, each of these two loops keeps its constants in registers.
  template <bool NicVerifies>
  [[gnu::noinline]] void look_up_all(std::span<const Buffer> buffers, MacAddress mac) {
    const fast_path::Lookup lookup = lookup_for(mac);
    fast_path::Candidate* candidate = candidates_.data();
    for (const Buffer buffer : buffers)
      *candidate++ = fast_path::look_up(Queues::bytes(buffer), lookup,
                                        NicVerifies && Queues::checksums_verified(buffer));
  }

  /// Returns the first candidate from `next` on that needs the full path, or `count`.
  [[gnu::noinline]] std::size_t take_repeats(std::size_t next, std::size_t count) {
    HotSession* const sessions = &fabric_.store.hot(0);
    const Instant now = now_;
    const WorkerId id = id_;
    while (next < count && fast_path::receive(candidates_[next], sessions, id, now)) ++next;
    return next;
  }

  /// Both of the above, while micro-BFD or the reflector runs.
  [[gnu::noinline]] std::size_t take_with_extras(PortId port, std::span<const Buffer> buffers) {
    const fast_path::Lookup lookup = lookup_for(bindings_[port].filter.mac);
    const bool nic_verifies = bindings_[port].verifies_checksums;
    fast_path::Candidate* candidate = candidates_.data();
    for (const Buffer buffer : buffers) {
      *candidate++ = fast_path::look_up_with_extras(Queues::bytes(buffer), lookup, port,
                                                    nic_verifies && Queues::checksums_verified(buffer));
    }
    const std::size_t next = take_repeats(0, buffers.size());
    return next < buffers.size() && receiver_.ingress().extra_ports.reflector ? reflect(port, buffers, next)
                                                                              : next;
  }

  /// Returns the first candidate that is left for the full path, or the end. Requests after it that it has
  /// answered are marked.
  [[gnu::noinline, gnu::flatten]] std::size_t reflect(PortId port, std::span<const Buffer> buffers,
                                                      std::size_t next) {
    fast_path::Reflection reflection{receiver_.ingress(), port, queues_};
    std::size_t first_left = buffers.size();
    for (; next < buffers.size(); ++next) {
      fast_path::Candidate& candidate = candidates_[next];
      if (candidate.destination_port == kSeamlessPort &&
          reflection.answer(Queues::bytes(buffers[next]), candidate)) {
        candidate.mark_answered();
      } else {
        first_left = std::min(first_left, next);
      }
    }
    mailbox_.record.reflected.add(reflection.answered());
    return take_repeats(first_left, buffers.size());
  }

  [[gnu::noinline]] void receive_flood(PortId port, std::span<const Buffer> buffers, std::size_t next) {
    using Triage = FloodGuard::Triage;
    std::uint64_t shed = 0;
    for (; next < buffers.size(); ++next) {
      fast_path::Candidate candidate = candidates_[next];
      if (candidate.is_answered() || fast_path::receive(candidate, &fabric_.store.hot(0), id_, now_))
        continue;
      const Bytes frame = Queues::bytes(buffers[next]);
      const Triage verdict = triage(port, frame);
      if (verdict != Triage::Shed && candidate.payload == nullptr) {
        candidate = fast_path::look_up<Payload::Signed>(frame, lookup_for(bindings_[port].filter.mac));
        if (fast_path::receive_signed(candidate, fabric_.store, id_, now_)) continue;
      }
      // Only the full path can tell whether a frame that is not plain is routine.
      if (verdict == Triage::Shed || (verdict == Triage::OnlyIfRoutine && candidate.payload != nullptr)) {
        ++shed;
      } else {
        receive_fully(port, frame, kNoWorker);
      }
    }
    mailbox_.record.queues[port].drop(DropReason::Flood, shed);
  }

  [[gnu::noinline]] void receive_rest(PortId port, std::span<const Buffer> buffers, std::size_t next) {
    if (guard_.flooded(now_)) return receive_flood(port, buffers, next);
    prefetch_rest(port, buffers, next);
    for (; next < buffers.size(); ++next) {
      const fast_path::Candidate& candidate = candidates_[next];
      const bool taken = candidate.size > kControlSize
                             ? fast_path::receive_signed(candidate, fabric_.store, id_, now_)
                             : fast_path::receive(candidate, &fabric_.store.hot(0), id_, now_);
      if (!taken && !candidate.is_answered()) receive_fully(port, Queues::bytes(buffers[next]), kNoWorker);
    }
  }

  /// Also finds the sessions of authenticated packets.
  void prefetch_rest(PortId port, std::span<const Buffer> buffers, std::size_t next) {
    const fast_path::Lookup lookup = lookup_for(bindings_[port].filter.mac);
    bool unfinished = false;
    for (std::size_t i = next; i < buffers.size(); ++i) {
      const Bytes frame = Queues::bytes(buffers[i]);
      fast_path::Candidate& candidate = candidates_[i];
      if (candidate.payload == nullptr) candidate = fast_path::look_up<Payload::Signed>(frame, lookup);
      if (candidate.size > kControlSize) {
        fabric_.store.prefetch_auth(candidate.slot);
      } else {
        unfinished |= receiver_.prefetch(frame, port, Receiver::Step::First);
      }
    }
    if (!unfinished) return;
    for (const Buffer buffer : buffers.subspan(next))
      receiver_.prefetch(Queues::bytes(buffer), port, Receiver::Step::Second);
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
    std::array<TimingWheel::Entry, kTimerBatch> due;
    const std::size_t count = wheel.take_due(now_, due);
    if (count == 0) return 0;
    if (const Duration lag = now_ - wheel.time(); lag > 100us) {
      mailbox_.record.late_timers.add(1);
      driver_.note_lag(now_, lag);
    }

    HotSession* const sessions = &fabric_.store.hot(0);
    // Spread over the loop, the loads overlap its work. All at once, they would wait for each other.
    const auto prefetch = [&](std::size_t i) {
      const auto* lines = reinterpret_cast<const char*>(&sessions[due[i].id]);
      for (std::size_t at = 0; at < sizeof(HotSession); at += kCacheLine) __builtin_prefetch(lines + at, 1);
    };
    for (std::size_t i = 0; i < std::min(count, kPrefetchAhead); ++i) prefetch(i);
    const Instant now = now_;
    const WorkerId id = id_;
    std::array<Slot, kTimerBatch> others;
    std::size_t other_count = 0;
    Jitter jitter = driver_.jitter();
    for (std::size_t i = 0; i < count; ++i) {
      if (i + kPrefetchAhead < count) prefetch(i + kPrefetchAhead);
      const auto [slot, position] = due[i];
      HotSession& session = sessions[slot];
      if (session.owner.load(std::memory_order_acquire) != id || session.armed != position) continue;
      if (fast_path::transmit<Routine::Copy>(session, slot, now, queues_, jitter, wheel,
                                             driver_.transmitter())) [[likely]] {
        continue;
      }
      session.armed = TimingWheel::kUnarmed;
      others[other_count++] = slot;
    }
    driver_.jitter() = jitter;
    if (other_count != 0) run_other_timers(std::span{others}.first(other_count));
    return count;
  }

  /// The timers that have more to do than copy a frame.
  [[gnu::noinline]] void run_other_timers(std::span<Slot> slots) {
    for (const Slot slot : slots) {
      const HotSession& session = fabric_.store.hot(slot);
      if (session.deadline() <= mailbox_.wheel.time()) {
        fabric_.store.prefetch_cold(slot);
      } else {
        session.signs() ? fabric_.store.prefetch_auth(slot) : fabric_.store.prefetch_echo(slot);
      }
    }
    std::size_t suspects = 0;
    for (const Slot slot : slots) {
      if (fast_path::transmit<Routine::CopyAndSign>(fabric_.store.hot(slot), slot, now_, queues_,
                                                    driver_.jitter(), mailbox_.wheel, driver_.transmitter()))
        continue;
      if (driver_.on_timer(slot, now_)) slots[suspects++] = slot;
    }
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
    for (const Slot slot : suspects) judge(slot, times);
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
  std::array<fast_path::Candidate, kReceiveBurst> candidates_;
  Pacer<8> doorbell_;
  Instant drained_at_{};
  bool was_busy_ = false;
};

}  // namespace bfdx
