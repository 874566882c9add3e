#pragma once

#include "dataplane/engine/fast_paths.h"
#include "dataplane/engine/ingress.h"
#include "dataplane/protocol/looped_frame.h"

namespace bfdx::fast_path {

/// Takes one burst's plain echoes, ours and the peers', as Receiver would. Each step starts the loads that
/// the next one needs.
template <typename Sink, std::size_t Burst>
class Echoes {
 public:
  Echoes(const Fabric& fabric, WorkerId id, Sink& sink)
      : fabric_{fabric},
        record_{fabric.mailboxes[id]->record},
        sink_{sink},
        secret_{fabric.secret_for(Fabric::Purpose::EchoMark)},
        id_{id} {}

  /// The candidate must last until take().
  [[gnu::always_inline]] void add(Bytes frame, Candidate& candidate, PortId port, const Lookup& lookup,
                                  const Ingress& ingress) {
    const bool tagged = load_raw<std::uint16_t>(frame, 12) == swap_bytes(kEtherTypeVlan);
    const auto vlan =
        static_cast<std::uint16_t>(tagged ? load_be<std::uint16_t>(frame, kEthernetSize) & 0xfffU : 0);
    const LinkId link = ingress.link_at(port, vlan, frame);
    const Bytes payload = candidate.bytes();
    if (is_own_echo(payload, secret_, link) || is_own_echo(payload, secret_, link_on(port, vlan))) {
      candidate.slot = fetch(load_raw<std::uint32_t>(payload, offsetof(EchoPayload, discriminator)), lookup);
      prefetch(&fabric_.store.cold(candidate.slot));
      prefetch(&fabric_.store.echo(candidate.slot));
      own_[own_count_++] = &candidate;
      return;
    }
    if (tagged != (vlan != 0) || candidate.ttl <= 1 || MacAddress::from(frame.subspan(6)).is_group() ||
        fabric_.sender_of(payload) != kNoSlot)
      return;
    // The destination address stands just before the UDP header.
    const Bytes ip = frame.first(static_cast<std::size_t>(payload.data() - frame.data()) - kUdpSize);
    const AddressIndex& index = fabric_.index;
    constexpr auto kMade = AddressIndex::Offer::Made;
    const AddressIndex::Key key = ip.size() < kEthernetSize + kIpv6Size
                                      ? index.echo_key(link, kMade, ip.last<4>())
                                      : index.echo_key(link, kMade, ip.last<16>());
    index.prefetch_bucket(key);
    theirs_[their_count_++] = {&candidate, frame.data(), key, link, vlan};
  }

  bool empty() const { return own_count_ + their_count_ == 0; }

  /// Marks those that it has taken.
  [[gnu::noinline, gnu::flatten]] void take(Instant now) {
    const std::span<const PeersEcho> theirs = std::span{theirs_}.first(std::exchange(their_count_, 0));
    for (const PeersEcho& echo : theirs) fabric_.index.prefetch_node(echo.key);
    for (Candidate* candidate : std::span{own_}.first(std::exchange(own_count_, 0)))
      take_own(*candidate, now);
    for (const PeersEcho& echo : theirs) {
      const Slot slot = fabric_.index.find(echo.key);
      echo.candidate->slot = slot;
      if (slot != kNoSlot) fabric_.store.prefetch_start(slot);
    }
    std::uint64_t looped = 0;
    for (const PeersEcho& echo : theirs) looped += loop(echo) ? 1 : 0;
    record_.echo_frames.add(looped);
  }

 private:
  struct PeersEcho {
    Candidate* candidate;
    const std::uint8_t* frame;
    AddressIndex::Key key;
    LinkId link;
    std::uint16_t vlan;
  };

  bool is_ours(Slot slot) const {
    return fabric_.store.hot(slot).owner.load(std::memory_order_acquire) == id_;
  }

  [[gnu::always_inline]] void take_own(Candidate& candidate, Instant now) const {
    const SessionStore& store = fabric_.store;
    const Slot slot = candidate.slot;
    EchoPayload payload;
    std::memcpy(&payload, candidate.payload, sizeof payload);
    if (!is_ours(slot) ||
        store.hot(slot).discriminator.load(std::memory_order_relaxed) != payload.discriminator ||
        !store.cold(slot).echoing || store.echo(slot).run != payload.run)
      return;
    store.note_echo(slot, payload.stamp, now);
    candidate.mark_taken();
  }

  /// Returns whether it has sent a frame.
  [[gnu::always_inline]] bool loop(const PeersEcho& echo) {
    Candidate& candidate = *echo.candidate;
    const Slot slot = std::exchange(candidate.slot, 0);
    if (slot == kNoSlot || !is_ours(slot)) return false;
    ColdSession& cold = fabric_.store.cold(slot);
    if (cold.loop.port == kNoPort || cold.loop.link != echo.link || cold.loop.vlan != echo.vlan) return false;
    const Bytes frame{echo.frame, candidate.payload + candidate.size};
    const auto headers = static_cast<std::size_t>(candidate.payload - echo.frame);
    candidate.mark_taken();
    std::uint8_t* out = sink_.append(cold.loop.port, frame.size());
    if (out == nullptr) return false;
    cold.record.echo_looped.add(1);
    write_looped(frame, headers, {out, frame.size()});
    return true;
  }

  const Fabric& fabric_;
  WorkerRecord& record_;
  Sink& sink_;
  const std::uint64_t secret_;
  const WorkerId id_;
  std::size_t own_count_ = 0;
  std::size_t their_count_ = 0;
  std::array<Candidate*, Burst> own_{};
  std::array<PeersEcho, Burst> theirs_{};
};

}  // namespace bfdx::fast_path
