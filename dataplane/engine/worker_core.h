#pragma once

#include "dataplane/engine/fast_paths.h"
#include "dataplane/engine/queue_watch.h"
#include "dataplane/engine/receiver.h"
#include "dataplane/engine/sleep_policy.h"
#include "dataplane/engine/stall_meter.h"

namespace bfdx {

/// The part of a worker that depends on neither its clock nor its queues.
class WorkerCore {
  template <typename Queues>
  friend class Reception;

 protected:
  WorkerCore(Fabric& fabric, WorkerId id, FrameSink& sink);

  void apply(const command::Configure& command);
  void apply(const command::Retime& command);
  void apply(const command::Remove& command);
  void apply(const command::Move& command);
  void apply(const command::ClearPortCounters& command) { mailbox_.record.queues[command.port].clear(); }
  void apply(const command::UseIngress& command) { receiver_.use(*command.ingress); }
  void apply(const command::UseTap& command) { sink_.use_tap(tap_ = command.tap); }
  void attach(const command::AttachPort& command);
  void detach(PortId port);
  std::span<const PortId> ports() const { return std::span{port_list_}.first(port_count_); }

  /// The full path, for a frame from a queue or from another worker.
  DropReason receive_fully(PortId port, Bytes frame, WorkerId via);
  /// The same unless a flood sheds it, and then for the tap if that wants it.
  void receive_singly(PortId port, Bytes frame, WorkerId via, bool tapped);
  /// For a frame that has missed the fast path while the worker is flooded.
  [[gnu::always_inline]] FloodGuard::Triage triage(PortId port, Bytes frame) const {
    const Glance glance = glance_at(frame);
    if (glance.payload.empty()) return FloodGuard::Triage::Admit;
    // An exclusive port is also the kernel's way to BFD that this host only routes or bridges.
    const bool shared = bindings_[port].host != nullptr;
    if (glance.destination_port == kSeamlessPort && !shared)
      return any_contains(receiver_.ingress().reflector.allow, glance.source) ? FloodGuard::Triage::Admit
                                                                              : FloodGuard::Triage::Shed;
    const bool ours = glance.destination_port == kSingleHopPort ||
                              (glance.destination_port == kMicroPort && receiver_.ingress().extra_ports.micro)
                          ? !shared || !receiver_.ingress().ports[port].bridged
                          : glance.destination_port == kMultihopPort && !shared;
    return ours ? guard_.triage(glance, now_) : FloodGuard::Triage::Admit;
  }
  /// Takes `count` items that are known to be waiting.
  void receive_from_worker(WorkerId from, std::size_t count);
  /// Sends a few of the kernel's frames on each exclusive port, and returns how many.
  std::size_t send_host_frames();

  /// Every frame that reached one of its queues before this has been read.
  Instant read_through() const;
  /// For each worker, the time up to which its queues are known to be empty. Read it before draining.
  using DrainTimes = std::array<Instant, kMaxWorkers>;
  void read_drain_times(DrainTimes& times) const;
  void judge(Slot slot, const DrainTimes& times);

  bool has_mail() const;
  /// Zero: do not sleep.
  Duration choose_sleep() const;

  Fabric& fabric_;
  Mailbox& mailbox_;
  const WorkerId id_;
  Instant now_{};
  StallMeter stalls_;
  SessionDriver driver_;
  HandOff hand_off_;
  FloodGuard guard_;
  Receiver receiver_;
  std::array<QueueBinding, kMaxPorts> bindings_{};
  std::array<QueueWatch, kMaxPorts> watches_{};
  Wiretap* tap_ = nullptr;

 private:
  void count_session(const SessionSettings& settings);
  void discount_session(const SessionSettings& settings);

  FrameSink& sink_;
  SleepPolicy sleep_policy_;
  std::array<PortId, kMaxPorts> port_list_{};
  std::size_t port_count_ = 0;
};

}  // namespace bfdx
