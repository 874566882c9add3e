#pragma once

#include <string>

#include "dataplane/engine/reception.h"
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
        if (kind == 1 || kind == 3) spec.settings.echo_rx = spec.settings.echo_tx = 10ms;
        if (kind == 4) spec.keys = keyring(family == Family::V4 ? AuthType::Sha1 : AuthType::Simple);
      }
      for (const SessionType type : {SessionType::Micro, SessionType::Seamless, SessionType::EchoOnly})
        all.push_back(spec_of(type, 0, all.size(), family));
      for (const AuthType type : {AuthType::Null, AuthType::MeticulousMd5, AuthType::MeticulousSha1})
        all.push_back({.keys = keyring(type), .path = path_from(0, all.size(), family)});
      for (const std::uint16_t vlan : {0, 10}) {
        SessionSpec& spec = all.emplace_back(spec_of(SessionType::Seamless, 0, all.size(), family));
        spec.settings.remote_discr = kAsks;
        spec.path.vlan = vlan;
      }
    }
    return all;
  }

  /// Without `extras`, micro-BFD and S-BFD are off, and a burst takes another loop.
  explicit ReceiveTwins(bool extras = true) : quick_{specs_, extras}, thorough_{specs_, extras} {
    for (Slot slot = 0; slot < specs_.size(); ++slot) {
      for (const State state : {State::Init, State::Up}) receive(frame_for(slot, packet_for(slot, state)));
    }
  }

  std::size_t sessions() const { return specs_.size(); }
  bool asks_reflector(Slot slot) const { return specs_[slot].settings.remote_discr == kAsks; }
  bool is_returned(Slot slot) const { return specs_[slot].path.type == SessionType::EchoOnly; }
  bool echoes(Slot slot) const { return specs_[slot].settings.echo_tx != 0us; }
  bool is_meticulous(Slot slot) const {
    return specs_[slot].keys && bfdx::is_meticulous(specs_[slot].keys->type);
  }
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

  /// A meticulous packet has the next sequence number, and `skipped` more.
  Frame payload_for(Slot slot, const ControlPacket& packet, std::uint32_t skipped = 0) const {
    if (!specs_[slot].keys) return payload_of(packet);
    const auto accepted = static_cast<std::uint32_t>(quick_.fabric.store.view(slot).control_in());
    Authenticator signer{is_meticulous(slot) ? accepted + skipped : 0};
    signer.use(specs_[slot].keys.get());
    return signed_payload(packet, signer);
  }

  Frame frame_for(Slot slot, const ControlPacket& packet) const {
    return frame_of(envelope_for(slot), payload_for(slot, packet));
  }

  Envelope envelope_of_peers_echo(Slot slot) const {
    Envelope envelope = envelope_for(slot);
    envelope.destination = envelope.source;
    envelope.destination_port = kEchoPort;
    return envelope;
  }

  Frame our_echo(Slot slot) const {
    Envelope envelope = envelope_of_peers_echo(slot);
    envelope.source = envelope.destination = specs_[slot].path.local;
    const EchoState& echo = quick_.fabric.store.echo(slot);
    Frame payload(echo.frame.begin() + headers_size(envelope), echo.frame.begin() + echo.frame_size);
    store_raw(payload, offsetof(EchoPayload, stamp), echo_stamp(Instant{1s}));
    return frame_of(envelope, payload);
  }

  /// Returns how many the fast paths took.
  std::size_t receive_burst(std::span<const Bytes> frames) {
    thorough_.receive(frames, false);
    return quick_.receive(frames, true);
  }
  bool receive(Bytes frame) { return receive_burst({&frame, 1}) == 1; }

  bool agree() const { return quick_.observable() == thorough_.observable(); }

 private:
  static constexpr std::uint32_t kAsks = 1;

  struct Parts : FrameSink {
    using Buffer = Bytes;
    static Bytes bytes(Buffer buffer) { return buffer; }
    static bool checksums_verified(Buffer /*buffer*/) { return false; }
    std::uint8_t* append(PortId /*port*/, std::size_t size) override {
      sent.emplace_back(size, Frame(FrameRing::kMaxFrame));
      return sent.back().second.data();
    }

    Fabric fabric{{.capacity = 64, .event_ring = 16}};
    Ingress ingress = ingress_with_reflector();
    Dispatcher dispatcher{fabric, [](WorkerId) {}};
    std::vector<std::pair<std::size_t, Frame>> sent;
    std::vector<std::int64_t> events;
  };

  struct Twin : Parts, WorkerCore {
    Twin(const std::vector<SessionSpec>& specs, bool extras)
        : WorkerCore{fabric, 0, *this}, count{specs.size()} {
      if (!extras) ingress = {};
      now_ = Instant{1s};
      mailbox_.wheel.reset(now_);
      attach({0, {.filter = {mac_of(0), true}}});
      receiver_.use(ingress);
      for (const SessionSpec& spec : specs) dispatcher.open(0, spec);
      for (; mailbox_.commands.front() != nullptr; mailbox_.commands.pop()) {
        apply(std::get<command::Configure>(*mailbox_.commands.front()));
      }
    }

    std::size_t receive(std::span<const Bytes> frames, bool short_cuts) {
      now_ += 1us;
      sent.clear();
      events.clear();
      std::construct_at(&guard_, fabric, id_);  // Or all these faults would be a flood.
      if (mailbox_.wheel.crowded()) driver_.rebuild_wheel();
      const std::uint64_t parsed_before = mailbox_.record.parsed_fully.get();
      std::vector<Bytes> burst{frames.begin(), frames.end()};
      if (short_cuts) reception.take_burst(0, burst);
      for (std::size_t i = 0; !short_cuts && i < burst.size(); ++i) {
        for (Slot slot = 0; slot < count; ++slot) fabric.store.cold(slot).repeatable = false;
        receive_fully(0, burst[i], kNoWorker);
      }
      dispatcher.poll(
          [&](const Event& event) { events.push_back(event.slot * 4 + static_cast<int>(event.state)); });
      return burst.size() - (mailbox_.record.parsed_fully.get() - parsed_before);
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
            status.echo_interval.count(), status.down_count, record.echo_in.get(), record.echo_looped.get(),
            record.echo_drops.count.get(), fabric.store.echo(slot).last_rx.time_since_epoch().count(),
            fabric.store.quality(slot).total.get().count(), fabric.store.quality(slot).lost.get());
        all.insert(all.end(), hot.frame.begin(), hot.frame.begin() + hot.frame_size);
      }
      return all;
    }

    std::size_t count;
    Reception<Parts> reception{*this, *this};
  };

  std::vector<SessionSpec> specs_ = specs();
  Twin quick_;
  Twin thorough_;
};

}  // namespace bfdx::test
