#pragma once

#include "dataplane/engine/fabric.h"
#include "dataplane/protocol/jitter.h"
#include "dataplane/protocol/plain_frame.h"

// What a worker does for nearly every packet. Each function either does all that the full path would, or
// changes nothing and returns false.
namespace bfdx::fast_path {

/// A frame that has been parsed, while its session is on the way into the cache.
struct Candidate {
  const std::uint8_t* payload = nullptr;  ///< Null: it is for the full path.
  Slot slot = 0;
  std::uint16_t destination_port = 0;
  std::uint8_t ttl = 0;
};

/// The constants of a burst. They are copied, so that stores into frames cannot force a reload.
struct Lookup {
  Discriminators discriminators;
  HotSession* sessions;
  Slot end;
  MacAddress mac;
};

[[gnu::always_inline]] inline Candidate look_up(Bytes frame, const Lookup& lookup) {
  const PlainFrame plain = match_plain_frame(frame, lookup.mac);
  if (plain.payload == nullptr) return {};
  const auto discriminator = load_be<std::uint32_t>({plain.payload, kControlSize}, kYourDiscriminatorOffset);
  const Slot slot = lookup.discriminators.slot_of(discriminator);
  if (slot >= lookup.end) return {};
  __builtin_prefetch(&lookup.sessions[slot], 1);
  return {plain.payload, slot, plain.destination_port, plain.ttl};
}

/// A repeat of the last valid packet only stores the time and counts.
[[gnu::always_inline]] inline bool receive(const Candidate& candidate, HotSession* sessions, WorkerId worker,
                                           Instant now) {
  HotSession& session = sessions[candidate.slot];
  if (candidate.payload == nullptr || session.owner.load(std::memory_order_acquire) != worker) return false;
  if (session.shortcut_port == 0 || candidate.destination_port != session.shortcut_port) return false;
  if (candidate.ttl < session.min_ttl) return false;
  const auto difference = [&](std::size_t at) {
    return load_raw<std::uint64_t>({candidate.payload, kControlSize}, at) ^
           load_raw<std::uint64_t>(session.expected, at);
  };
  if ((difference(0) | difference(8) | difference(16)) != 0) return false;
  session.note_arrival(now);
  return true;
}

/// Sends the prebuilt frame and arms the session's timer again.
template <typename Sink>
[[gnu::always_inline]] inline bool transmit(HotSession& session, Slot slot, Instant now, Sink& sink,
                                            Jitter& jitter, TimingWheel& wheel) {
  const Instant deadline = session.deadline();
  if (!session.plain || session.next_tx > now || deadline <= wheel.time()) return false;
  if (std::uint8_t* frame = sink.append(session.port, session.frame_size)) [[likely]] {
    std::memcpy(frame, session.frame.data(), kTemplateSize);
    session.sent.add(1);
  }
  // From now and not from when it was due, so a stall is followed by no burst.
  const Instant next_tx = now + jitter.gap(session.interval, session.spread);
  session.last_tx = now;
  session.next_tx = next_tx;
  session.armed = wheel.position_for(std::min(next_tx, deadline));
  wheel.add(slot, session.armed);
  return true;
}

}  // namespace bfdx::fast_path
