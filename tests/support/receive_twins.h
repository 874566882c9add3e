#pragma once

#include <string>

#include "dataplane/engine/fast_paths.h"
#include "dataplane/engine/worker_core.h"
#include "tests/support/frames.h"

namespace bfdx::test {

/// Two equal workers that get the same frames. One takes every short cut, and the other none.
class ReceiveTwins {
 public:
  static constexpr std::uint32_t kPeerDiscriminator = 77;

  /// Sessions of every kind, all Up.
  static std::vector<SessionSpec> specs() {
    std::vector<SessionSpec> all;
    for (const Family family : {Family::V4, Family::V6}) {
      for (int kind = 0; kind < 5; ++kind) {
        SessionSpec& spec = all.emplace_back(SessionSpec{.path = path_from(0, kind, family)});
        if (kind == 1) spec.path.vlan = 10;
        if (kind == 2) spec.path.type = SessionType::Multihop;
        if (kind == 2) spec.settings.min_ttl = 250;
        if (kind == 3) spec.settings.echo_rx = spec.settings.echo_tx = 10ms;
        if (kind == 4) spec.keys = keyring(family == Family::V4 ? AuthType::Sha1 : AuthType::Simple);
      }
    }
    return all;
  }

  ReceiveTwins() {
    for (Slot slot = 0; slot < specs_.size(); ++slot) {
      for (const State state : {State::Init, State::Up}) receive(frame_for(slot, packet_for(slot, state)));
    }
  }

  std::size_t sessions() const { return specs_.size(); }
  Envelope envelope_for(Slot slot) const { return envelope_towards(specs_[slot].path); }

  ControlPacket packet_for(Slot slot, State state = State::Up) const {
    return {.state = state,
            .multiplier = 3,
            .my_discriminator = kPeerDiscriminator,
            .your_discriminator = quick_.dispatcher.discriminator(slot),
            .desired_min_tx = 10ms,
            .required_min_rx = 10ms,
            .required_min_echo_rx = 10ms};
  }

  Frame payload_for(Slot slot, const ControlPacket& packet) const {
    if (!specs_[slot].keys) return payload_of(packet);
    Authenticator signer;
    signer.use(specs_[slot].keys.get());
    return signed_payload(packet, signer);
  }

  Frame frame_for(Slot slot, const ControlPacket& packet) const {
    return frame_of(envelope_for(slot), payload_for(slot, packet));
  }

  /// Returns whether the fast path took it.
  bool receive(Bytes frame) {
    thorough_.receive(frame, false);
    return quick_.receive(frame, true);
  }

  bool agree() const { return quick_.observable() == thorough_.observable(); }

 private:
  struct Parts : FrameSink {
    std::uint8_t* append(PortId /*port*/, std::size_t size) override {
      sent.emplace_back(size, Frame(FrameRing::kMaxFrame));
      return sent.back().second.data();
    }

    Fabric fabric{{.capacity = 16, .event_ring = 16}};
    Dispatcher dispatcher{fabric, [](WorkerId) {}};
    std::vector<std::pair<std::size_t, Frame>> sent;
    std::vector<std::int64_t> events;
  };

  struct Twin : Parts, WorkerCore {
    explicit Twin(const std::vector<SessionSpec>& specs) : WorkerCore{fabric, 0, *this}, count{specs.size()} {
      now_ = Instant{1s};
      mailbox_.wheel.reset(now_);
      attach({0, {.filter = {mac_of(0), true}}});
      for (const SessionSpec& spec : specs) dispatcher.open(0, spec);
      for (; mailbox_.commands.front() != nullptr; mailbox_.commands.pop()) {
        apply(std::get<command::Configure>(*mailbox_.commands.front()));
      }
    }

    bool receive(Bytes frame, bool short_cuts) {
      now_ += 1us;
      sent.clear();
      events.clear();
      const fast_path::Lookup lookup{fabric.discriminators, &fabric.store.hot(0), fabric.store.end(),
                                     mac_of(0)};
      if (short_cuts && fast_path::receive(fast_path::look_up(frame, lookup), lookup.sessions, 0, now_))
        return true;
      if (short_cuts && fast_path::receive_signed(fast_path::look_up<Payload::Signed>(frame, lookup),
                                                  fabric.store, 0, now_))
        return true;
      for (Slot slot = 0; !short_cuts && slot < count; ++slot) fabric.store.cold(slot).repeatable = false;
      if (mailbox_.wheel.crowded()) driver_.rebuild_wheel();
      receive_fully(0, frame, kNoWorker);
      dispatcher.poll(
          [&](const Event& event) { events.push_back(event.slot * 4 + static_cast<int>(event.state)); });
      return false;
    }

    std::vector<std::int64_t> observable() const {
      std::vector<std::int64_t> all = events;
      const auto add = [&](auto... values) { (all.push_back(static_cast<std::int64_t>(values)), ...); };
      for (const auto& [size, frame] : sent) all.insert(all.end(), frame.begin(), frame.begin() + size);
      for (const Counter& drops : mailbox_.record.queues[0].drops) add(drops.get());
      for (Slot slot = 0; slot < count; ++slot) {
        const HotSession& hot = fabric.store.hot(slot);
        const SessionRecord& record = fabric.store.cold(slot).record;
        const SessionStatus status = record.status.get();
        add(hot.received.packets.get(), hot.deadline().time_since_epoch().count(),
            hot.received.longest_gap.get().count(), hot.next_tx.time_since_epoch().count(), hot.sent.get(),
            record.control_drops.count.get(), status.state, status.diag, status.polling,
            status.remote.discriminator, status.remote.state, status.tx_interval.count(),
            status.echo_interval.count(), status.down_count);
        all.insert(all.end(), hot.frame.begin(), hot.frame.begin() + hot.frame_size);
      }
      return all;
    }

    std::size_t count;
  };

  std::vector<SessionSpec> specs_ = specs();
  Twin quick_{specs_};
  Twin thorough_{specs_};
};

}  // namespace bfdx::test
