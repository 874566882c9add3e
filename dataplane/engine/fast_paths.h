#pragma once

#include "dataplane/engine/fabric.h"
#include "dataplane/protocol/plain_frame.h"

// What a worker does for nearly every packet. Each function either does all that the full path would, or
// changes nothing and returns false.
namespace bfdx::fast_path {

/// A frame that has been parsed, while its session is on the way into the cache.
struct Candidate {
  const std::uint8_t* payload = nullptr;  ///< Null: it is for the full path.
  Slot slot = 0;  ///< Zero too if it names none. The packet's comparison finds that out.
  std::uint16_t destination_port = 0;
  std::uint8_t ttl = 0;
  std::uint8_t size = 0;

  Bytes bytes() const { return {payload, size}; }
  /// Out of its turn, as an echo or a request to the reflector is.
  void mark_taken() { size = 0; }
  bool is_taken() const { return payload != nullptr && size == 0; }
};

/// The constants of a burst. They are copied, so that stores into frames cannot force a reload.
struct Lookup {
  Discriminators discriminators;
  HotSession* sessions;
  Slot end;
  MacWord mac;
};

/// Starts loading the session with this discriminator.
[[gnu::always_inline]] inline Slot fetch(std::uint32_t discriminator, const Lookup& lookup) {
  const Slot named = lookup.discriminators.slot_of(discriminator);
  const Slot slot = named < lookup.end ? named : 0;
  prefetch(&lookup.sessions[slot]);
  return slot;
}

[[gnu::always_inline]] inline Slot fetch_receiver(const PlainFrame& plain, const Lookup& lookup) {
  if (plain.size < kControlSize) return 0;
  return fetch(load_be<std::uint32_t>({plain.payload, kControlSize}, kYourDiscriminatorOffset), lookup);
}

[[gnu::always_inline]] inline Candidate look_up(Bytes frame, const Lookup& lookup, bool verified) {
  const PlainFrame plain = match_plain_frame(frame, lookup.mac, verified);
  if (plain.payload == nullptr) return {};
  return {plain.payload, fetch_receiver(plain, lookup), plain.destination_port, plain.ttl, plain.size};
}

/// The same, for micro-BFD too.
template <Payload Kind>
[[gnu::always_inline]] inline Candidate look_up_any_type(Bytes frame, const Lookup& lookup, PortId port,
                                                         bool verified) {
  const bool to_group = !frame.empty() && (frame[0] & 1U) != 0;
  const PlainFrame plain =
      match_plain_frame<Kind>(frame, to_group ? word_of(kMicroMac) : lookup.mac, verified);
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
  return {plain.payload, fetch_receiver(plain, lookup), udp_port, plain.ttl, plain.size};
}

/// Whether it is whole, is this worker's, and starts as its session's last valid packet did. Only for a
/// payload of kControlSize or more.
[[gnu::always_inline]] inline bool repeats(const Candidate& candidate, const HotSession& session,
                                           WorkerId worker) {
  const auto difference = [&](std::size_t at) {
    return load_raw<std::uint64_t>({candidate.payload, kControlSize}, at) ^
           load_raw<std::uint64_t>(session.expected, at);
  };
  return session.owner.load(std::memory_order_acquire) == worker && session.shortcut_port != 0 &&
         candidate.destination_port == session.shortcut_port && candidate.ttl >= session.min_ttl &&
         (difference(0) | difference(8) | difference(16)) == 0 &&
         candidate.size == session.expected[kLengthOffset];
}

/// A repeat of the last valid packet only stores the time and counts.
[[gnu::always_inline]] inline bool receive(const Candidate& candidate, HotSession* sessions, WorkerId worker,
                                           Instant now) {
  HotSession& session = sessions[candidate.slot];
  if (candidate.size != kControlSize || !repeats(candidate, session, worker)) return false;
  session.note_arrival(now);
  return true;
}

[[gnu::always_inline]] inline bool is_signed_repeat(const Candidate& candidate, const SessionStore& store,
                                                    WorkerId worker) {
  return candidate.size >= kMaxAuthSize && repeats(candidate, store.hot(candidate.slot), worker) &&
         has_auth_bit(candidate.bytes());
}

/// The same for an authenticated one, whose section is still checked in full. `digest` is what it should
/// have, if that has been worked out with Authenticator::key_to_hash().
[[gnu::always_inline]] inline bool receive_signed(const Candidate& candidate, const Digest* digest,
                                                  const SessionStore& store, WorkerId worker, Instant now) {
  if (!is_signed_repeat(candidate, store, worker)) return false;
  HotSession& session = store.hot(candidate.slot);
  AuthState& auth = store.auth(candidate.slot);
  Authenticator& authenticator = auth.authenticator;
  if (digest != nullptr || !authenticator.has_just_accepted(candidate.bytes())) {
    if (now - session.received.last_at.get() >= auth.sequence_lifetime) return false;
    if (digest != nullptr ? !authenticator.accept_hashed(candidate.bytes(), *digest)
                          : authenticator.verify(candidate.bytes(), true) != DropReason::None)
      return false;
    store.count_missed(candidate.slot);
  }
  session.note_arrival(now);
  return true;
}

}  // namespace bfdx::fast_path
