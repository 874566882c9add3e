#include "dataplane/engine/worker_core.h"

namespace bfdx {
namespace {

constexpr std::size_t kHostFramesPerPass = 8;
constexpr Duration kShortestSleep = 20us;

}  // namespace

WorkerCore::WorkerCore(Fabric& fabric, WorkerId id, FrameSink& sink)
    : fabric_{fabric},
      mailbox_{*fabric.mailboxes[id]},
      id_{id},
      stalls_{mailbox_.record},
      driver_{fabric, id, sink, stalls_.log()},
      hand_off_{fabric, id},
      guard_{fabric, id},
      receiver_{fabric, id, driver_, hand_off_, guard_},
      sink_{sink} {}

void WorkerCore::count_session(const SessionSettings& settings) {
  sleep_policy_.add(settings);
  stalls_.follow(sleep_policy_.shortest());
  if (fabric_.options.poll == PollMode::Adaptive) driver_.jitter().align_to(sleep_policy_.transmit_grain());
}

void WorkerCore::discount_session(const SessionSettings& settings) {
  sleep_policy_.remove(settings);
  stalls_.follow(sleep_policy_.shortest());
}

void WorkerCore::apply(const command::Configure& command) {
  if (fabric_.store.hot(command.slot).owner.load(std::memory_order_relaxed) == id_) {
    discount_session(fabric_.store.cold(command.slot).protocol.settings());
  }
  count_session(command.settings);
  driver_.configure(command, now_);
}

void WorkerCore::apply(const command::Retime& command) {
  const Session& protocol = fabric_.store.cold(command.slot).protocol;
  discount_session(protocol.settings());
  driver_.retime(command, now_);
  count_session(protocol.settings());
}

void WorkerCore::apply(const command::Remove& command) {
  // A second Remove may cross the Released event of the first.
  if (fabric_.store.hot(command.slot).owner.load(std::memory_order_relaxed) != id_) return;
  const ColdSession& cold = fabric_.store.cold(command.slot);
  if (!cold.ending) discount_session(cold.protocol.settings());
  driver_.remove(command, now_);
}

void WorkerCore::apply(const command::Move& command) {
  HotSession& hot = fabric_.store.hot(command.slot);
  ColdSession& cold = fabric_.store.cold(command.slot);
  if (cold.report.in_backlog || cold.report.events != command.events_seen ||
      !hand_off_.has_room_for_session(command.to)) {
    cold.report.moved = true;
    driver_.reporter().report(command.slot, now_);
    return;
  }
  discount_session(cold.protocol.settings());
  mailbox_.record.sessions.set(mailbox_.record.sessions.get() - 1);
  hot.armed = TimingWheel::kUnarmed;
  // Packets for it now queue behind the session itself, or reach the new owner a moment before it.
  hot.owner.store(command.to, std::memory_order_release);
  hand_off_.pass_session(command.to, command.slot);
}

void WorkerCore::attach(const command::AttachPort& command) {
  detach(command.port);
  bindings_[command.port] = command.binding;
  port_list_[port_count_++] = command.port;
}

void WorkerCore::detach(PortId port) {
  port_count_ = std::remove(port_list_.begin(), port_list_.begin() + port_count_, port) - port_list_.begin();
  bindings_[port] = {};
}

DropReason WorkerCore::receive_fully(PortId port, Bytes frame, WorkerId via) {
  // A frame from another worker has passed that worker's filter, for a port that this one may not have.
  const FrameFilter filter =
      via == kNoWorker ? bindings_[port].filter : FrameFilter{MacAddress::from(frame), true};
  mailbox_.record.parsed_fully.add(1);
  const DropReason reason = receiver_.receive({frame, port, via, now_}, filter);
  if (reason == DropReason::None) return reason;
  HostLink* host = bindings_[port].host;
  const bool for_kernel = reason == DropReason::NotBfd || reason == DropReason::Transit ||
                          (reason == DropReason::OtherHost && receiver_.ingress().ports[port].bridged);
  if (for_kernel && host != nullptr) {
    if (!host->deliver(frame)) mailbox_.record.queues[port].drop(DropReason::HostQueueFull);
    return reason;
  }
  if (!for_kernel) guard_.charge(now_, FloodGuard::kDropCost);
  mailbox_.record.queues[port].drop(reason);
  return reason;
}

void WorkerCore::receive_singly(PortId port, Bytes frame, WorkerId via, bool tapped) {
  const std::uint64_t handed_off = mailbox_.record.handed_off.get();
  DropReason reason = DropReason::Flood;
  if (guard_.flooded(now_) && triage(port, frame) == FloodGuard::Triage::Shed) {
    mailbox_.record.queues[port].drop(reason);
  } else {
    reason = receive_fully(port, frame, via);
  }
  // Only the worker that has its session knows what becomes of a frame.
  if (tapped && mailbox_.record.handed_off.get() == handed_off)
    tap_->add(frame, port, Direction::Received, reason, now_);
}

void WorkerCore::receive_from_worker(WorkerId from, std::size_t count) {
  FrameRing& ring = *mailbox_.from_worker[from];
  for (; count != 0; --count, ring.pop()) {
    const auto [tag, frame] = ring.front();
    if (!frame.empty()) {
      receive_singly(static_cast<PortId>(tag), frame, from, tap_ != nullptr && tap_->wants(frame, now_));
      continue;
    }
    ColdSession& cold = fabric_.store.cold(tag);
    count_session(cold.protocol.settings());
    driver_.adopt(tag);
    driver_.arm(tag);
    cold.report.moved = true;
    driver_.reporter().report(tag, now_);
  }
}

std::size_t WorkerCore::send_host_frames() {
  std::size_t total = 0;
  for (const PortId port : ports()) {
    HostLink* host = bindings_[port].host;
    for (std::size_t count = 0; host != nullptr && count < kHostFramesPerPass && !host->from_host.empty();
         ++count) {
      const Bytes frame = host->from_host.front().frame;
      if (std::uint8_t* out = sink_.append(port, frame.size())) std::ranges::copy(frame, out);
      host->from_host.pop();
      ++total;
    }
  }
  return total;
}

Instant WorkerCore::read_through() const {
  Instant through = now_;
  for (const PortId port : ports()) through = std::min(through, watches_[port].read_through());
  return through;
}

void WorkerCore::read_drain_times(DrainTimes& times) const {
  for (std::size_t worker = 0; worker < fabric_.mailboxes.size(); ++worker) {
    times[worker] = fabric_.mailboxes[worker]->drained_at.load(std::memory_order_acquire);
  }
  times[id_] = now_;
}

void WorkerCore::judge(Slot slot, const DrainTimes& times) {
  if (fabric_.store.hot(slot).owner.load(std::memory_order_relaxed) != id_) return;
  Instant drained_at = times[id_];
  if (const WorkerId via = fabric_.store.cold(slot).via; via != kNoWorker) {
    // The session's packets may be waiting in a worker that is stalled. That is not the peer's fault either.
    drained_at = std::clamp(times[via], drained_at - mailbox_.stall_grace.get(), drained_at);
    hand_off_.call(via);
  }
  driver_.judge(slot, drained_at, now_);
}

bool WorkerCore::has_mail() const {
  const auto waiting = [](const auto& ring) { return ring != nullptr && !ring->empty(); };
  const auto host_waiting = [&](PortId port) {
    return bindings_[port].host != nullptr && !bindings_[port].host->from_host.empty();
  };
  return mailbox_.commands.front() != nullptr || std::ranges::any_of(mailbox_.from_worker, waiting) ||
         std::ranges::any_of(ports(), host_waiting);
}

Duration WorkerCore::choose_sleep() const {
  const bool all_can_wake =
      std::ranges::all_of(ports(), [&](PortId port) { return bindings_[port].wake_fd >= 0; });

  if (driver_.reporter().wants_doorbell()) return {};
  const Duration early = sleep_policy_.wake_early_by();
  Duration longest = all_can_wake ? SleepPolicy::kLongest : sleep_policy_.longest_unwatched();
  // Nothing signals that the event ring has room again.
  if (driver_.reporter().has_backlog()) longest = std::min(longest, 2 * kShortestSleep);
  const Duration until_due = mailbox_.wheel.next_due(now_ + longest + early) - now_ - early;
  const Duration sleep = std::max(until_due, std::min(sleep_policy_.nap(), longest));
  return sleep < kShortestSleep ? Duration{} : sleep;
}

}  // namespace bfdx
