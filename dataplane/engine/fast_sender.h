#pragma once

#include "dataplane/engine/session_driver.h"
#include "dataplane/protocol/digest_batch.h"

namespace bfdx::fast_path {

static_assert(Jitter::kCoarsestGrain == TimingWheel::kStep, "or a far packet's timer would fire twice");

/// In a long batch, so many neighbours with the same interval share a draw of the jitter. They leave in one
/// burst anyway, and each session's gaps are as random as before. It does not divide a chunk of the wheel, so
/// no group stays together.
inline constexpr std::size_t kGroup = 12;

/// Sends the routine packets of a batch of timers, and sets those again, as SessionDriver::on_timer() would.
template <typename Sink>
class Sender {
 public:
  using Batch = TimingWheel::Batch;

  Sender(Fabric& fabric, WorkerId id, SessionDriver& driver, Sink& sink)
      : store_{fabric.store}, mailbox_{*fabric.mailboxes[id]}, driver_{driver}, sink_{sink}, id_{id} {}

  /// Returns the sessions that have something else to do. Their timers are not armed.
  std::span<Slot> send(const Batch& due, Instant now) {
    others_.count = numbered_.count = 0;
    for (std::size_t i = 0; i < std::min(due.count, kAhead); ++i) prefetch_for(usual_, due.ids[i]);
    const std::size_t group = due.count > kGroup ? kGroup : 1;
    for (std::size_t next = 0; next < due.count; next += group)
      send_group(due, next, std::min(next + group, due.count), now);
    if (numbered_.count != 0) send_numbered();
    return others_.slots();
  }

 private:
  /// Spread over a loop, the loads overlap its work. All at once, they would wait for each other.
  static constexpr std::size_t kAhead = 18;

  struct List {
    std::array<Slot, Batch::kMost> all;
    std::size_t count = 0;

    void add(Slot slot) { all[count++] = slot; }
    std::span<Slot> slots() { return std::span{all}.first(count); }
  };

  /// A session's own routine is not known until it has been loaded, so `routine` is a neighbour's.
  [[gnu::always_inline]] void prefetch_for(Routine routine, Slot slot) const {
    const HotSession& session = store_.hot(slot);
    prefetch(&session);
    prefetch(&session.sent);
    routine == Routine::Echo ? store_.prefetch_echo(slot) : prefetch(&session.frame);
    if (routine == Routine::CopySigned || routine == Routine::CopyNumbered)
      store_.prefetch_section(slot, routine == Routine::CopyNumbered);
  }

  void send_group(const Batch& due, std::size_t next, std::size_t end, Instant now) {
    for (; !is_routine(due, next, now); prefetch_for(usual_, due.ids[next + kAhead - 1])) {
      if (++next == end) return;
    }
    for (std::uint64_t unlike = send_alike(due, next, end, now); unlike != 0; unlike &= unlike - 1) {
      const std::size_t i = std::countr_zero(unlike);
      if (is_routine(due, i, now)) send_alike(due, i, i + 1, now);
    }
  }

  /// Otherwise it is dead, or has now been put among the others.
  [[gnu::always_inline]] bool is_routine(const Batch& due, std::size_t i, Instant now) {
    const Slot slot = due.ids[i];
    HotSession& session = store_.hot(slot);
    if (session.owner.load(std::memory_order_acquire) != id_ || session.armed != due.positions[i])
      return false;
    const Instant time = mailbox_.wheel.time();
    if (session.routine == Routine::Echo ? is_due<Routine::Echo>(session, store_.echo(slot), now, time)
                                         : session.routine != Routine::More &&
                                               is_due<Routine::Copy>(session, store_.echo(slot), now, time))
      return true;
    session.armed = TimingWheel::kUnarmed;
    others_.add(slot);
    return false;
  }

  /// Whether its routine packet is all that is due.
  template <Routine Kind>
  static bool is_due(const HotSession& session, const EchoState& echo, Instant now, Instant wheel_time) {
    if (Kind != Routine::Echo) return session.next_tx <= now && session.deadline() > wheel_time;
    return echo.next_tx <= now && session.next_tx > now &&
           std::min(session.deadline(), echo.deadline()) > wheel_time;
  }

  /// The one at `next` is routine. Returns a bit for each that differs from it, and is left.
  std::uint64_t send_alike(const Batch& due, std::size_t next, std::size_t end, Instant now) {
    switch (usual_ = store_.hot(due.ids[next]).routine) {
      case Routine::CopySigned: return send_alike<Routine::CopySigned>(due, next, end, now);
      case Routine::CopyNumbered: return send_alike<Routine::CopyNumbered>(due, next, end, now);
      case Routine::Echo: return send_alike<Routine::Echo>(due, next, end, now);
      default: return send_alike<Routine::Copy>(due, next, end, now);
    }
  }

  template <Routine Kind>
  [[gnu::noinline, gnu::flatten]] std::uint64_t send_alike(const Batch& due, std::size_t next,
                                                           std::size_t end, Instant now) {
    HotSession* const sessions = &store_.hot(0);
    const auto timer_of = [&](Slot slot) -> auto& {
      if constexpr (Kind == Routine::Echo) {
        return store_.echo(slot);
      } else {
        return sessions[slot];
      }
    };
    const Interval interval = timer_of(due.ids[next]).interval;
    const std::uint8_t spread = timer_of(due.ids[next]).spread;
    // From now and not from when it was due, so a stall is followed by no burst.
    const Instant next_tx = driver_.jitter().after(now, interval, spread);
    const TimingWheel::Position position = mailbox_.wheel.position_for(next_tx);
    const Instant wheel_time = mailbox_.wheel.time();
    const WorkerId id = id_;

    std::array<Slot, kGroup> alike;
    std::size_t count = 0;
    std::uint64_t unlike = 0;
    for (std::size_t i = next; i < end; ++i) {
      prefetch_for(Kind, due.ids[i + kAhead]);
      const Slot slot = due.ids[i];
      HotSession& session = sessions[slot];
      auto& timer = timer_of(slot);
      if (session.owner.load(std::memory_order_acquire) != id || session.armed != due.positions[i] ||
          session.routine != Kind || timer.spread != spread || timer.interval != interval ||
          !is_due<Kind>(session, store_.echo(slot), now, wheel_time)) [[unlikely]] {
        unlike |= std::uint64_t{1} << i;
        continue;
      }
      Instant deadline = session.deadline();
      if constexpr (Kind == Routine::Echo) {
        deadline = std::min({deadline, timer.deadline(), session.next_tx});
        timer.note_delay(now);
      } else {
        session.last_tx = now;
      }
      timer.next_tx = next_tx;
      if (deadline >= next_tx) [[likely]] {
        session.armed = position;
        alike[count++] = slot;
      } else {
        session.armed = TimingWheel::kUnarmed;
        driver_.arm_at(slot, deadline);
      }
      // Last, since a store into the frame could alias anything, and so ends what registers can keep.
      if (Kind == Routine::Copy) copy_template(session, session.frame_size);
      if (Kind == Routine::CopySigned) send_signed(session, slot);
      if (Kind == Routine::CopyNumbered) numbered_.add(slot);
      if (Kind == Routine::Echo) send_echo(session.port, slot, now);
    }
    mailbox_.wheel.add(std::span{alike}.first(count), position);
    return unlike;
  }

  /// Null if there is no buffer.
  [[gnu::always_inline]] std::uint8_t* copy_template(HotSession& session, std::size_t size) {
    std::uint8_t* frame = sink_.append(session.port, size);
    if (frame == nullptr) [[unlikely]] {
      return nullptr;
    }
    session.sent.add(1);
    std::memcpy(frame, session.frame.data(), kTemplateSize);
    return frame;
  }

  [[gnu::always_inline]] void send_signed(HotSession& session, Slot slot) {
    const Authenticator& authenticator = store_.auth(slot).authenticator;
    const std::size_t size = session.signed_frame_size();
    std::uint8_t* frame = copy_template(session, size);
    if (frame == nullptr) return;
    if (!authenticator.can_sign_again()) [[unlikely]] {
      return driver_.transmitter().sign_routine(slot, {frame, size});
    }
    authenticator.sign_again({frame, size});
    mailbox_.record.signed_frames.add(1);
  }

  [[gnu::always_inline]] void send_echo(PortId port, Slot slot, Instant now) {
    const EchoState& echo = store_.echo(slot);
    Counter& sent = store_.cold(slot).record.echo_out;
    const std::size_t size = echo.frame_size;
    std::uint8_t* frame = sink_.append(port, size);
    if (frame == nullptr) return;
    std::memcpy(frame, echo.frame.data(), kTemplateSize);
    echo.stamp({frame, size}, sent.get(), now);
    sent.add(1);
    mailbox_.record.echo_frames.add(1);
  }

  [[gnu::noinline, gnu::flatten]] void send_numbered() {
    const std::span<const Slot> slots = numbered_.slots();
    std::array<std::uint64_t, TimingWheel::Batch::kMost> heads;
    std::array<Digest, TimingWheel::Batch::kMost> digests;
    std::uint64_t hashed = 0;
    for (std::size_t i = 0; i < slots.size(); ++i) {
      const HotSession& session = store_.hot(slots[i]);
      const Authenticator& authenticator = store_.auth(slots[i]).authenticator;
      heads[i] = authenticator.next_section_head();
      if (!authenticator.hashes_each_packet()) {
        digests[i] = {};
        continue;
      }
      ++hashed;
      hasher_.add(Bytes{session.frame}.subspan(session.frame_size - kControlSize), heads[i],
                  authenticator.type(), authenticator.keys().sending(), digests[i]);
    }
    hasher_.run();
    for (std::size_t i = 0; i < slots.size(); ++i) {
      HotSession& session = store_.hot(slots[i]);
      const std::size_t section = session.frame_size;
      const std::size_t field = session.checksum_offset();
      Checksum sum = Checksum::behind(load_raw<std::uint16_t>(session.frame, field));
      sum.add_raw(heads[i]).add(digests[i]);
      std::uint8_t* out = copy_template(session, session.signed_frame_size());
      if (out == nullptr) continue;
      // The zeros that end a shorter digest fall outside the frame.
      const MutableBytes frame{out, section + kMaxAuthSize};
      store_raw(frame, field, sum.udp_field());
      store_raw(frame, section, heads[i]);
      std::memcpy(&frame[section + kSectionHeadSize], digests[i].data(), sizeof(Digest));
      store_.auth(slots[i]).authenticator.note_sent();
    }
    mailbox_.record.hashed_frames.add(hashed);
    mailbox_.record.signed_frames.add(slots.size() - hashed);
  }

  const SessionStore& store_;
  Mailbox& mailbox_;
  SessionDriver& driver_;
  Sink& sink_;
  const WorkerId id_;
  Routine usual_ = Routine::Copy;
  List others_;
  List numbered_;
  DigestBatch hasher_;
};

}  // namespace bfdx::fast_path
