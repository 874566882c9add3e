#pragma once

#include "dataplane/engine/fabric.h"
#include "dataplane/protocol/glance.h"

namespace bfdx {

/// Keeps frames that do no session any good to a tenth of a worker's time. Beyond that the worker is
/// flooded, and drops them on sight, without finding the reason.
class FloodGuard {
 public:
  /// Of taking a frame through the full path, only to drop it.
  static constexpr Duration kDropCost = 400ns;

  enum class Triage : std::uint8_t {
    Admit,
    Shed,
    OnlyIfRoutine,  ///< Its session is being pestered, and can afford to miss a packet.
  };

  FloodGuard(const Fabric& fabric, WorkerId id) : fabric_{fabric}, id_{id} {}

  bool flooded(Instant now) const { return paid_until_ - now > kCredit; }
  void charge(Instant now, Duration cost) {
    paid_until_ = std::min(std::max(paid_until_, now) + kShare * cost, now + kCredit + kLongestDebt);
  }

  /// Counts a control packet that was not routine. Returns whether its sender has had too many lately.
  bool strike(std::uint32_t your_discriminator, Bytes source, Instant now);

  /// Only while flooded.
  [[gnu::always_inline]] Triage triage(const Glance& frame, Instant now) const {
    const auto your_discriminator = load_be<std::uint32_t>(frame.payload, kYourDiscriminatorOffset);
    if (your_discriminator == 0) {
      const AwaitedPeers::Key key = fabric_.awaited.key_of(frame.source);
      return fabric_.awaited.has(key) && !is_out(senders_[key % kTallies], now) ? Triage::Admit
                                                                                : Triage::Shed;
    }
    const Slot slot = fabric_.slot_with(your_discriminator);
    return slot == kNoSlot ? Triage::Shed : triage_for(slot, frame, now);
  }

 private:
  static constexpr int kShare = 10;
  static constexpr Duration kCredit = 10ms;
  static constexpr Duration kLongestDebt = 1ms;
  static constexpr std::size_t kTallies = 8192;
  /// In one round. A handshake takes four.
  static constexpr std::uint8_t kMostStrikes = 6;

  struct Tally {
    std::uint16_t round = 0;
    std::uint8_t strikes = 0;
  };

  /// One lasts 17 ms.
  static std::uint16_t round_at(Instant now) {
    return static_cast<std::uint16_t>(now.time_since_epoch().count() >> 24);
  }
  static bool is_out(Tally tally, Instant now) {
    return tally.strikes > kMostStrikes && tally.round == round_at(now);
  }

  Triage triage_for(Slot slot, const Glance& frame, Instant now) const;
  bool must_fail(Slot slot, const Glance& frame, Instant now) const;

  const Fabric& fabric_;
  const WorkerId id_;
  Instant paid_until_{};
  std::array<Tally, kTallies> senders_{};
  std::array<Tally, kTallies> sessions_{};
};

}  // namespace bfdx
