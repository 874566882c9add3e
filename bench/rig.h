#pragma once

#include "bench/loopback.h"
#include "control/registry/dispatcher.h"
#include "dataplane/port/lcores.h"

namespace bfdx::bench {

inline constexpr std::uint16_t kBenchVlan = 100;

/// A running total, for telling how much a loop did between two readings.
struct Tally {
  Instant at;
  std::uint64_t packets = 0;  ///< Received, and so also sent.
  Duration busy{};
  std::uint64_t parsed_fully = 0;
};

/// The shipping workers with a load of sessions, brought Up by a real handshake.
/// Session n is on port n % 2, and its peer is session n ^ 1.
class Rig {
 public:
  Rig(const Loopback& loopback, const Load& load, Duration stall_grace);

  /// Opens every session, and waits until it runs at its fast timers. Returns false if that takes too long.
  bool bring_up() { return bring_up(load_.sessions); }
  /// The same for the first `count`.
  bool bring_up(std::size_t count);
  void open(std::size_t count);
  bool is_fast(Slot session) const;
  /// Moves `next` past some of the first `count` that are fast. Returns whether it is past all.
  bool pass_fast(Slot& next, std::size_t count) const;
  /// From now on, poll() keeps a budget.
  void limit_load(unsigned max_load);
  const Budget& budget() const { return dispatcher_.budget(); }
  /// Passes on the state changes so far.
  void poll(const std::function<void(const Event&)>& handle = {});
  /// Stops or resumes a session's packets without telling its peer.
  void set_silent(Slot session, bool silent);

  const Load& load() const { return load_; }
  const Fabric& fabric() const { return fabric_; }
  SessionSpec spec_of(Slot session) const;
  std::uint64_t downs() const { return downs_; }
  Tally tally() const;
  /// The sum of one counter over the workers.
  template <typename T>
  T total(Gauge<T> WorkerRecord::* counter) const {
    T sum{};
    for (const auto& mailbox : fabric_.mailboxes) sum += (mailbox->record.*counter).get();
    return sum;
  }

 private:
  /// With a far end, this thread may share a worker's CPU, and must not keep it for a detection time.
  std::size_t slice() const { return load_.far_end ? 128 : SIZE_MAX; }

  const Loopback& loopback_;
  const Load load_;
  const std::array<MacAddress, 2> macs_;
  std::shared_ptr<const Keyring> keys_;
  Ingress ingress_;
  Fabric fabric_;
  Dispatcher dispatcher_;
  Lcores lcores_;
  Slot opened_ = 0;
  Instant next_round_ = kNever;
  std::uint64_t downs_ = 0;
};

/// The address of a session's end, from the ranges set aside for benchmarks (RFC 2544, RFC 5180) while they
/// last.
IpAddress address_of(Slot session, bool ipv6);

}  // namespace bfdx::bench
