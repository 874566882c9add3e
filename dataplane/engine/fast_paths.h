#pragma once

#include "dataplane/engine/transmitter.h"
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
  std::uint8_t size = 0;

  /// By the reflector.
  void mark_answered() { size = 0; }
  bool is_answered() const { return payload != nullptr && size == 0; }
};

/// The constants of a burst. They are copied, so that stores into frames cannot force a reload.
struct Lookup {
  Discriminators discriminators;
  HotSession* sessions;
  Slot end;
  MacAddress mac;
};

template <Payload Kind = Payload::Bare>
[[gnu::always_inline]] inline Candidate look_up(Bytes frame, const Lookup& lookup, bool verified = false) {
  const PlainFrame plain = match_plain_frame<Kind>(frame, lookup.mac, verified);
  if (plain.payload == nullptr) return {};
  const auto discriminator = load_be<std::uint32_t>({plain.payload, kControlSize}, kYourDiscriminatorOffset);
  const Slot slot = lookup.discriminators.slot_of(discriminator);
  if (slot >= lookup.end) return {};
  __builtin_prefetch(&lookup.sessions[slot], 1);
  return {plain.payload, slot, plain.destination_port, plain.ttl, plain.size};
}

/// In place of look_up(), while micro-BFD or the reflector runs. A request to the reflector has no slot.
[[gnu::always_inline]] inline Candidate look_up_with_extras(Bytes frame, const Lookup& lookup, PortId port,
                                                            bool verified) {
  const bool to_group = !frame.empty() && (frame[0] & 1U) != 0;
  const PlainFrame plain = match_plain_frame(frame, to_group ? kMicroMac : lookup.mac, verified);
  if (plain.payload == nullptr) return {};
  std::uint16_t udp_port = plain.destination_port;
  if (udp_port == kMicroPort) {
    if (load_raw<std::uint16_t>(frame, 12) == swap_bytes(kEtherTypeVlan)) return {};
    udp_port = member_shortcut(port);
  } else if (to_group || udp_port <= member_shortcut(kMaxPorts)) {
    return {};
  } else if (udp_port == kSeamlessPort) {
    return {plain.payload, 0, udp_port, plain.ttl, plain.size};
  }
  const auto discriminator = load_be<std::uint32_t>({plain.payload, kControlSize}, kYourDiscriminatorOffset);
  const Slot slot = lookup.discriminators.slot_of(discriminator);
  if (slot >= lookup.end) return {};
  __builtin_prefetch(&lookup.sessions[slot], 1);
  return {plain.payload, slot, udp_port, plain.ttl, plain.size};
}

[[gnu::always_inline]] inline bool repeats(const Candidate& candidate, const HotSession& session) {
  const auto difference = [&](std::size_t at) {
    return load_raw<std::uint64_t>({candidate.payload, kControlSize}, at) ^
           load_raw<std::uint64_t>(session.expected, at);
  };
  return candidate.ttl >= session.min_ttl && (difference(0) | difference(8) | difference(16)) == 0;
}

/// A repeat of the last valid packet only stores the time and counts.
[[gnu::always_inline]] inline bool receive(const Candidate& candidate, HotSession* sessions, WorkerId worker,
                                           Instant now) {
  HotSession& session = sessions[candidate.slot];
  if (candidate.payload == nullptr || session.owner.load(std::memory_order_acquire) != worker) return false;
  if (session.shortcut_port == 0 || candidate.destination_port != session.shortcut_port) return false;
  if (!repeats(candidate, session)) return false;
  session.note_arrival(now);
  return true;
}

/// The same for an authenticated one, whose section is still checked in full.
[[gnu::always_inline]] inline bool receive_signed(const Candidate& candidate, const SessionStore& store,
                                                  WorkerId worker, Instant now) {
  HotSession& session = store.hot(candidate.slot);
  if (candidate.size <= kControlSize || session.owner.load(std::memory_order_acquire) != worker) return false;
  const ColdSession& cold = store.cold(candidate.slot);
  if (!cold.repeatable || !cold.authenticated || !repeats(candidate, session)) return false;
  const TypeTraits& type = traits_of(cold.type);
  if (!type.is_classic() || candidate.destination_port != type.udp_port) return false;
  if (candidate.size != candidate.payload[kLengthOffset]) return false;
  AuthState& auth = store.auth(candidate.slot);
  if (now - session.received.last_at.get() >= auth.sequence_lifetime) return false;
  if (auth.authenticator.verify({candidate.payload, candidate.size}, true) != DropReason::None) return false;
  store.count_missed(candidate.slot);
  session.note_arrival(now);
  return true;
}

/// Sends the prebuilt frame and arms the session's timer again.
template <Routine Kind, typename Sink>
[[gnu::always_inline]] inline bool transmit(HotSession& session, Slot slot, Instant now, Sink& sink,
                                            Jitter& jitter, TimingWheel& wheel,
                                            const Transmitter& transmitter) {
  const Instant deadline = session.deadline();
  if (session.routine != Kind || session.next_tx > now || deadline <= wheel.time()) return false;
  // From now and not from when it was due, so a stall is followed by no burst.
  const Instant next_tx = jitter.after(now, session.interval, session.spread);
  const TimingWheel::Position position = wheel.position_ahead(std::min(next_tx, deadline));
  session.last_tx = now;
  session.next_tx = next_tx;
  session.armed = position;
  wheel.add(slot, position);

  // Last, since a store into the frame could alias anything, and so ends what registers can keep.
  const std::size_t size = Kind == Routine::Copy ? session.frame_size : session.signed_frame_size();
  if (std::uint8_t* frame = sink.append(session.port, size)) [[likely]] {
    session.sent.add(1);
    std::memcpy(frame, session.frame.data(), kTemplateSize);
    if (Kind == Routine::CopyAndSign) transmitter.finish_control(slot, {frame, size});
  }
  return true;
}

}  // namespace bfdx::fast_path
