#include "dataplane/engine/flood_guard.h"

namespace bfdx {

bool FloodGuard::strike(std::uint32_t your_discriminator, Bytes source, Instant now) {
  Tally& tally = your_discriminator == 0
                     ? senders_[fabric_.awaited.key_of(source) % kTallies]
                     : sessions_[fabric_.discriminators.slot_of(your_discriminator) % kTallies];
  if (tally.round != round_at(now)) tally = {.round = round_at(now)};
  if (tally.strikes <= kMostStrikes) ++tally.strikes;
  return is_out(tally, now);
}

bool FloodGuard::must_fail(Slot slot, const Glance& frame, Instant now) const {
  const HotSession& hot = fabric_.store.hot(slot);
  const bool authenticated = fabric_.store.cold(slot).authenticated;
  if (frame.ttl < hot.min_ttl || has_auth_bit(frame.payload) != authenticated) return true;
  if (!authenticated) return false;
  const AuthState& auth = fabric_.store.auth(slot);
  return now - hot.received.last_at.get() < auth.sequence_lifetime &&
         auth.authenticator.is_out_of_sequence(frame.payload);
}

FloodGuard::Triage FloodGuard::triage_for(Slot slot, const Glance& frame, Instant now) const {
  const HotSession& hot = fabric_.store.hot(slot);
  if (!is_out(sessions_[slot % kTallies], now) || hot.owner.load(std::memory_order_acquire) != id_)
    return Triage::Admit;
  if (must_fail(slot, frame, now)) return Triage::Shed;
  const Session& protocol = fabric_.store.cold(slot).protocol;
  if (protocol.state() != State::Up) return Triage::Shed;
  // A forgery cannot be told from the peer's packet without the work. So that is done once it matters.
  const Duration spare = protocol.demand_active() ? Duration{protocol.tx_interval()} : hot.detection;
  return now - hot.received.last_at.get() < spare / 3 ? Triage::OnlyIfRoutine : Triage::Admit;
}

}  // namespace bfdx
