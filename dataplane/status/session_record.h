#pragma once

#include <algorithm>
#include <string_view>

#include "dataplane/protocol/session.h"
#include "dataplane/status/packet_history.h"

namespace bfdx {

/// Whose fault a Down was. The numbers are stored.
enum class Blame : std::uint8_t { Path, Peer, Local, Operator };

inline constexpr auto kBlameNames = std::to_array<std::string_view>({"path", "peer", "local", "operator"});
constexpr std::string_view name_of(Blame blame) { return kBlameNames[static_cast<std::size_t>(blame)]; }

/// What the worker knew when a session left Up.
struct DownRecord {
  Instant at{};            ///< The epoch: it has not happened.
  Duration silence{};      ///< Since the last control packet, or the last echo if the echoes failed.
  Duration worst_stall{};  ///< The worker's longest stall during that silence, or during ours.
  Duration grace_used{};   ///< How long stalls put off the verdict.
  Diag diag = Diag::None;
  Diag remote_diag = Diag::None;
  bool administrative = false;  ///< AdminDown at either end: not a path failure (RFC 5882 3.2).
  Blame blame = Blame::Path;

  /// Whether either end gave up waiting for packets.
  bool timed_out() const {
    const Diag cause = diag == Diag::NeighborDown ? remote_diag : diag;
    return !administrative && (cause == Diag::DetectionExpired || cause == Diag::EchoFailed);
  }
  /// For a Down that this host had no part in.
  Blame blame_by_diagnostics() const {
    if (administrative) return Blame::Operator;
    const bool peers_own = remote_diag == Diag::None || remote_diag == Diag::ForwardingReset;
    return diag == Diag::NeighborDown && peers_own ? Blame::Peer : Blame::Path;
  }
  /// The worker cannot see what its port's queues lose.
  Blame blame_given(std::uint64_t queue_drops) const {
    return timed_out() && queue_drops != 0 ? Blame::Local : blame;
  }
};

struct SessionStatus {
  Remote remote;
  State state = State::Down;
  Diag diag = Diag::None;
  bool polling = false;
  bool agreed = false;  ///< The peer has acknowledged the present settings.
  bool demand_active = false;
  Interval tx_interval{};
  Interval echo_interval{};  ///< Zero while we send no echoes.
  Interval advertised_tx{};
  Interval advertised_rx{};
  std::uint32_t up_count = 0;
  std::uint32_t down_count = 0;
  Duration detection_time{};  ///< Zero while the peer is unknown.
  Instant last_up{};          ///< The epoch: never.
  DownRecord last_down;
};

struct DropRecord {
  Counter count;
  Gauge<Instant> last_at;  ///< The epoch: never.
  Gauge<DropReason> last_reason;
};

/// What a worker publishes about a session, apart from the counters of its fast paths.
struct SessionRecord {
  Counter echo_in;
  Counter echo_out;
  Counter echo_looped;
  DropRecord control_drops;
  DropRecord echo_drops;
  Sequenced<SessionStatus> status;
  Counter last_down_queue_drops;  ///< Written by the control thread, which can ask the device.
};

/// The counters of the receive fast path, which share its cache line.
struct ReceiveRecord {
  Gauge<Instant> last_at;  ///< The epoch: never.
  Counter packets;
  Gauge<Duration> longest_gap;  ///< Between control packets, under the present detection time.
};

/// Loss and delay. Only sessions that number their packets or time them have memory for it.
struct alignas(kCacheLine) QualityRecord {
  Counter lost;  ///< Control packets that the peer sent, by their sequence numbers.
  Counter round_trips;
  Gauge<Duration> shortest;
  Gauge<Duration> longest;
  Gauge<Duration> total;

  void note_round_trip(Duration time) {
    if (round_trips.get() == 0 || time < shortest.get()) shortest.set(time);
    longest.raise_to(time);
    total.add(time);
    round_trips.add(1);
  }
  /// Zero if none was timed.
  Duration mean() const {
    const auto count = static_cast<Duration::rep>(round_trips.get());
    return count == 0
               ? Duration{}
               : std::clamp(total.get() / count, shortest.get(), std::max(shortest.get(), longest.get()));
  }
};

inline const QualityRecord kNoQuality;

/// A reader's handle on a live session.
struct SessionView {
  const SessionRecord* record = nullptr;
  const ReceiveRecord* received = nullptr;
  const Counter* sent = nullptr;
  const QualityRecord* quality = &kNoQuality;
  const PacketHistory* history = nullptr;

  SessionStatus status() const { return record->status.get(); }
  std::uint64_t control_in() const { return received->packets.get(); }
  std::uint64_t control_out() const { return sent->get(); }
};

}  // namespace bfdx
