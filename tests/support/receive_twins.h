#pragma once

#include <string>

#include "dataplane/engine/fast_reflection.h"
#include "dataplane/engine/worker_core.h"
#include "tests/support/frames.h"

namespace bfdx::test {

/// Two equal workers that get the same frames. One takes every short cut, and the other none.
class ReceiveTwins {
 public:
  static constexpr std::uint32_t kPeerDiscriminator = 77;

  /// Sessions of every kind. The last of each family stay Down, and their frames ask the reflector.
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
      for (const SessionType type : {SessionType::Micro, SessionType::Seamless, SessionType::EchoOnly})
        all.push_back(spec_of(type, 0, all.size(), family));
      all.push_back({.keys = keyring(AuthType::Null), .path = path_from(0, all.size(), family)});
      for (const std::uint16_t vlan : {0, 10}) {
        SessionSpec& spec = all.emplace_back(spec_of(SessionType::Seamless, 0, all.size(), family));
        spec.settings.remote_discr = kAsks;
        spec.path.vlan = vlan;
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
  bool asks_reflector(Slot slot) const { return specs_[slot].settings.remote_discr == kAsks; }
  bool is_returned(Slot slot) const { return specs_[slot].path.type == SessionType::EchoOnly; }
  bool has_null_auth(Slot slot) const {
    return specs_[slot].keys && specs_[slot].keys->type == AuthType::Null;
  }

  Envelope envelope_for(Slot slot) const {
    Envelope envelope = envelope_towards(specs_[slot].path);
    envelope.source_mac = mac_of(1);
    const SessionType type = specs_[slot].path.type;
    if (type == SessionType::Micro) envelope.destination_mac = kMicroMac;
    if (is_returned(slot)) envelope.ttl = 254;
    if (type == SessionType::Seamless && !asks_reflector(slot))
      envelope.source_port = std::exchange(envelope.destination_port, quick_.fabric.source_port(slot));
    return envelope;
  }

  ControlPacket packet_for(Slot slot, State state = State::Up) const {
    const std::uint32_t ours = quick_.dispatcher.discriminator(slot);
    const std::uint32_t theirs =
        specs_[slot].path.type == SessionType::Seamless ? kReflector : kPeerDiscriminator;
    return {.state = state,
            .demand = asks_reflector(slot),
            .multiplier = 3,
            .my_discriminator = is_returned(slot) ? ours : theirs,
            .your_discriminator = asks_reflector(slot) ? kReflector : ours,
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
  static constexpr std::uint32_t kAsks = 1;

  struct Parts : FrameSink {
    std::uint8_t* append(PortId /*port*/, std::size_t size) override {
      sent.emplace_back(size, Frame(FrameRing::kMaxFrame));
      return sent.back().second.data();
    }

    Fabric fabric{{.capacity = 32, .event_ring = 16}};
    Ingress ingress = ingress_with_reflector();
    Dispatcher dispatcher{fabric, [](WorkerId) {}};
    std::vector<std::pair<std::size_t, Frame>> sent;
    std::vector<std::int64_t> events;
  };

  struct Twin : Parts, WorkerCore {
    explicit Twin(const std::vector<SessionSpec>& specs) : WorkerCore{fabric, 0, *this}, count{specs.size()} {
      now_ = Instant{1s};
      mailbox_.wheel.reset(now_);
      attach({0, {.filter = {mac_of(0), true}}});
      receiver_.use(ingress);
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
      if (short_cuts) {
        const fast_path::Candidate extra = fast_path::look_up_with_extras(frame, lookup, 0, false);
        fast_path::Reflection<Parts> reflection{ingress, 0, *this};
        if (fast_path::receive(extra, lookup.sessions, 0, now_) ||
            (extra.destination_port == kSeamlessPort && reflection.answer(frame, extra)))
          return true;
      }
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
