#pragma once

#include "dataplane/engine/discriminators.h"
#include "dataplane/engine/echo_payload.h"
#include "dataplane/engine/stall_log.h"
#include "dataplane/engine/timing_wheel.h"
#include "dataplane/protocol/authenticator.h"
#include "dataplane/protocol/checksum.h"
#include "dataplane/protocol/frame.h"
#include "dataplane/status/session_record.h"

namespace bfdx {

inline constexpr WorkerId kNoWorker = 0xff;
inline constexpr std::size_t kTemplateSize = kMaxHeadersSize + kControlSize;
using FrameTemplate = std::array<std::uint8_t, kTemplateSize>;

/// Stands for micro-BFD's UDP port in the fast path, since its packets must also come by the right member.
constexpr std::uint16_t member_shortcut(PortId port) { return port + 1; }

/// What a session's timer has to do, besides watching the detection time.
enum class Routine : std::uint8_t {
  Copy,
  CopySigned,    ///< With an authentication section that repeats.
  CopyNumbered,  ///< With one that is new in each packet.
  Echo,          ///< Its control packets, which are then rare, take the full path.
  More,
};

/// All that the fast paths touch. Receiving uses the first cache line alone.
struct alignas(kCacheLine) HotSession {
  std::array<std::uint8_t, kControlSize> expected;  ///< The last valid packet.
  ReceiveRecord received;
  Duration detection;  ///< kForever while silence means nothing.
  // Other workers read these two, to learn where a packet belongs. The rest is the owner's alone.
  std::atomic<std::uint32_t> discriminator;
  std::atomic<WorkerId> owner;
  std::uint8_t min_ttl;
  std::uint16_t
      shortcut_port;  ///< The UDP port on which a repeat of `expected` needs no more checks, or zero.

  FrameTemplate frame;  ///< Without any authentication section.
  std::uint8_t frame_size;
  PortId port;
  Family family;
  Routine routine;
  std::uint8_t spread;
  Interval interval;
  TimingWheel::Position armed;
  Instant next_tx;
  Instant last_tx;
  Counter sent;

  /// The Length field of its packets, which counts any authentication section.
  std::size_t packet_size() const { return frame[frame_size - kControlSize + kLengthOffset]; }
  std::size_t signed_frame_size() const { return frame_size - kControlSize + packet_size(); }
  /// Of the UDP checksum in `frame`.
  std::size_t checksum_offset() const { return frame_size - kControlSize - 2; }
  bool signs() const { return frame_size != 0 && packet_size() != kControlSize; }
  Instant deadline() const { return received.last_at.get() + detection; }

  [[gnu::always_inline]] void note_arrival(Instant now) {
    received.longest_gap.raise_to(now - received.last_at.get());
    received.last_at.set(now);
    received.packets.add(1);
  }
};
static_assert(sizeof(HotSession) == 3 * kCacheLine && offsetof(HotSession, frame) == kCacheLine);

/// What the control thread has been told of a session, and what it has yet to hear.
struct ReportState {
  std::uint32_t events = 0;
  std::uint32_t downs = 0;
  Slot next_in_backlog = kNoSlot;
  State state = State::Down;
  Diag overwritten_failure = Diag::None;  ///< Of an unreported Down that a later one has replaced.
  bool peer_changed : 1 = false;
  bool moved : 1 = false;  ///< A command::Move awaits its answer.
  bool in_backlog : 1 = false;
  bool released : 1 = false;
};

/// Where a peer's echoes come in, and how the fast path sends them back.
struct EchoLoop {
  LinkId link{};
  std::uint16_t vlan = 0;
  PortId port = kNoPort;  ///< kNoPort: only the full path may.
};

struct alignas(kCacheLine) ColdSession {
  // What a timer or an echo needs comes first, so that it shares a cache line with the echo counters.
  Instant wake_at = kNever;
  EchoLoop loop;
  WorkerId via = kNoWorker;  ///< Another worker that has received its packets.
  std::uint8_t handed_over = 0;
  SessionType type = SessionType::SingleHop;
  std::uint8_t shims_left_out = 0;  ///< In bytes: they do not fit the templates, and are added to each frame.
  bool echoing = false;
  bool authenticated = false;
  bool repeatable = false;  ///< A repeat of HotSession::expected would change nothing.
  bool loops_echoes : 1 = false;
  bool eventful : 1 = false;  ///< Sending a packet changes its state: a Poll or a farewell.
  bool ending : 1 = false;
  bool unannounced : 1 =
      false;                  ///< Its new state waits for its turn, next_tx, and so does building the frame.
  bool restored : 1 = false;  ///< From a SessionImage, and not yet running.
  SessionRecord record;

  Session protocol;
  Path path;
  Instant excused_silence{};  ///< The start of the last silence that used stall grace.
  ReportState report;
};
static_assert(sizeof(ColdSession) == 7 * kCacheLine);

struct alignas(kCacheLine) EchoState {
  Instant next_tx;
  Instant last_rx;
  Duration detection;
  Interval interval;
  Interval withheld;  ///< How late we have sent echoes since one last came back.
  std::uint32_t run;  ///< Counts the times that echoes started, so that one from before proves nothing.
  FrameTemplate frame;
  std::uint8_t frame_size;
  std::uint8_t spread;
  IpAddress source;  ///< Empty: the session's own. Only building the frame reads it.

  Instant deadline() const { return last_rx + detection; }
  /// Call before sending the echo that is due.
  void note_delay(Instant now) {
    if (const Duration late = now - next_tx; late > StallLog::kShortest)
      withheld = std::chrono::ceil<Interval>(std::min<Duration>(withheld + late, kLongestInterval));
  }
  /// Fills in a copy of `frame`. Of echoes that are sent often, only one in sixteen is timed.
  void stamp(MutableBytes copy, std::uint64_t number, Instant now) const {
    const std::uint32_t ticks = interval >= 1ms || number % 16 == 0 ? echo_stamp(now) : 0;
    const std::size_t payload = copy.size() - sizeof(EchoPayload);
    Checksum sum = Checksum::behind(load_raw<std::uint16_t>(frame, frame_size - sizeof(EchoPayload) - 2));
    store_raw(copy, payload - 2, sum.add_raw(ticks).udp_field());
    store_raw(copy, payload + offsetof(EchoPayload, stamp), ticks);
  }
};

struct alignas(kCacheLine) AuthState {
  Authenticator authenticator;
  Duration sequence_lifetime{};
};

/// Every worker's sessions. A slot has one writer at a time, its owner, and moves between workers without a
/// copy. Echo and authentication state take memory only for the slots that use them.
class SessionStore {
 public:
  explicit SessionStore(std::size_t capacity);

  HotSession& hot(Slot slot) const { return hot_[slot]; }
  ColdSession& cold(Slot slot) const { return cold_[slot]; }
  EchoState& echo(Slot slot) const { return echo_[slot]; }
  AuthState& auth(Slot slot) const { return auth_[slot]; }
  QualityRecord& quality(Slot slot) const { return quality_[slot]; }
  PacketHistory& history(Slot slot) const { return history_[slot]; }
  SessionView view(Slot slot) const {
    return {&cold_[slot].record, &hot_[slot].received, &hot_[slot].sent, &quality_[slot], &history_[slot]};
  }
  /// After the session's Authenticator has accepted a packet.
  void count_missed(Slot slot) const {
    if (const unsigned missed = auth_[slot].authenticator.take_missed()) [[unlikely]] {
      quality_[slot].lost.add(missed);
    }
  }

  /// For one of our echoes, while the session sends them, and with the right EchoPayload::run.
  void note_echo(Slot slot, std::uint32_t stamp, Instant now) const {
    echo_[slot].last_rx = now;
    echo_[slot].withheld = {};
    cold_[slot].record.echo_in.add(1);
    if (stamp != 0) quality_[slot].note_round_trip(EchoTicks{echo_stamp(now) - stamp});
  }

  // These start loading what a session's echoes, its authentication or a change of its state need.
  void prefetch_echo(Slot slot) const {
    prefetch(&cold_[slot]);
    prefetch<offsetof(EchoState, source)>(&echo_[slot]);
  }
  /// Only the line that a routine packet needs.
  void prefetch_section(Slot slot, bool numbered) const {
    prefetch(reinterpret_cast<const char*>(&auth_[slot]) + (numbered ? kCacheLine : 0));
  }
  void prefetch_auth(Slot slot) const { prefetch<sizeof(AuthState)>(&auth_[slot]); }
  void prefetch_start(Slot slot) const {
    prefetch(&hot_[slot]);
    prefetch(&cold_[slot]);
  }
  void prefetch_cold(Slot slot) const { prefetch_to_write<sizeof(ColdSession)>(&cold_[slot]); }
  void prefetch_all(Slot slot) const {
    prefetch<sizeof(HotSession)>(&hot_[slot]);
    prefetch_cold(slot);
    prefetch_to_write<sizeof(PacketHistory)>(&history_[slot]);
  }

  std::size_t capacity() const { return capacity_; }
  /// Slots from here on must not be touched.
  Slot end() const { return end_.load(std::memory_order_acquire); }

  // For the control thread.
  static constexpr Slot kBlock = 1024;
  /// Makes up to kBlock more slots, on NUMA node `node` unless that is negative.
  void grow(int node);
  /// Readies a slot that no worker owns and no reader sees.
  void open(Slot slot, std::uint32_t discriminator);
  void populate_echo(Slot slot) const {
    echo_.populate(slot, 1);
    quality_.populate(slot, 1);
  }
  void populate_auth(Slot slot) const {
    auth_.populate(slot, 1);
    quality_.populate(slot, 1);
  }

 private:
  MappedArray<HotSession> hot_;
  MappedArray<ColdSession> cold_;
  MappedArray<EchoState> echo_;
  MappedArray<AuthState> auth_;
  MappedArray<QualityRecord> quality_;
  MappedArray<PacketHistory> history_;
  std::size_t capacity_;
  std::atomic<Slot> end_{0};
};

}  // namespace bfdx
