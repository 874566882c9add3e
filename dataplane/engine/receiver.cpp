#include "dataplane/engine/receiver.h"

namespace bfdx {
namespace {

/// So many packets by way of one other worker show that the NIC steers the session there.
constexpr std::uint8_t kDetoursBeforeMove = 8;

/// Each costs the control thread far more than it costs us.
constexpr Duration kWelcomeSpacing = 200us;

using Offer = AddressIndex::Offer;

const Ingress kNoIngress;

DropReason count_drop(DropRecord& drops, DropReason reason, Instant now) {
  drops.count.add(1);
  drops.last_at.set(now);
  drops.last_reason.set(reason);
  return reason;
}

}  // namespace

Receiver::Receiver(Fabric& fabric, WorkerId id, SessionDriver& driver, HandOff& hand_off, FloodGuard& guard)
    : fabric_{fabric},
      store_{fabric.store},
      id_{id},
      echo_secret_{fabric.secret_for(Fabric::Purpose::EchoMark)},
      driver_{driver},
      hand_off_{hand_off},
      guard_{guard},
      ingress_{&kNoIngress} {}

DropReason Receiver::receive(Arrival arrival, FrameFilter filter) {
  filter.more_macs = ingress_->ports[arrival.port].macs;
  filter.extra_ports = ingress_->extra_ports;
  Datagram datagram;
  DropReason reason = parse_frame(arrival.frame, filter, datagram);
  const std::uint16_t udp_port = datagram.envelope.destination_port;
  // Only its session can tell whether that will do.
  if (datagram.unsummed && udp_port != kSeamlessPort && udp_port != kEchoPort) reason = DropReason::None;
  if (reason == DropReason::None) reason = ingress_->locate(arrival.port, datagram, arrival.place);
  if (reason != DropReason::None) return reason;
  arrival.wire =
      datagram.tags > kHighestSingleTag ? arrival.place.link : link_on(arrival.port, datagram.envelope.vlan);
  if (udp_port == kEchoPort) return receive_echo(arrival, datagram);
  reason = udp_port == kSeamlessPort ? reflect(arrival, datagram) : receive_control(arrival, datagram);
  if (reason == DropReason::NoSession || reason == DropReason::UnknownDiscriminator ||
      reason == DropReason::NotAllowed || reason == DropReason::Transit) {
    fabric_.mailboxes[id_]->strangers.push(
        {datagram.envelope, arrival.place, arrival.port, reason, arrival.at});
  }
  return reason;
}

void Receiver::prefetch(Bytes frame) const {
  const Glance glance = glance_at(frame);
  if (glance.payload.empty() || glance.destination_port == kEchoPort) return;
  const Slot slot =
      fabric_.discriminators.slot_of(load_be<std::uint32_t>(glance.payload, kYourDiscriminatorOffset));
  // A stranger's discriminator points at unmapped memory, and prefetching that costs a walk of the page
  // tables.
  if (slot >= store_.end()) return;
  store_.prefetch_start(slot);
  if (has_auth_bit(glance.payload)) store_.prefetch_auth(slot);
}

DropReason Receiver::receive_control(const Arrival& arrival, const Datagram& datagram) {
  ControlPacket packet;
  DropReason reason = decode(datagram.payload, packet);
  // A malformed packet is still charged to the session that it names.
  const Slot slot = packet.your_discriminator != 0 ? fabric_.slot_with(packet.your_discriminator)
                                                   : select_by_address(arrival, datagram.envelope);
  const Envelope& envelope = datagram.envelope;
  const auto in_transit = [&] {
    return (is_routed(type_with(&TypeTraits::udp_port, envelope.destination_port)) ||
            is_reflected(envelope.source_port, envelope.destination_port)) &&
           ingress_->is_foreign(arrival.place.vrf, envelope.destination);
  };
  if (slot == kNoSlot) {
    if (in_transit()) return DropReason::Transit;
    const bool pesters =
        packet.your_discriminator == 0 && guard_.strike(0, envelope.source.bytes(), arrival.at);
    if (reason != DropReason::None) return reason;
    if (packet.your_discriminator != 0) return DropReason::UnknownDiscriminator;
    if (!pesters) welcome(arrival, datagram, packet);
    return DropReason::NoSession;
  }
  if (const WorkerId owner = owner_of(slot); owner != id_) return hand_off(owner, arrival);

  const Path& path = store_.cold(slot).path;
  // Two other routers may have chosen a discriminator of ours.
  if (envelope.destination != path.local && in_transit()) return DropReason::Transit;
  if (packet.your_discriminator == 0 && path.peer != envelope.source) return DropReason::NoSession;
  return deliver(slot, arrival, datagram, packet, reason);
}

DropReason Receiver::deliver(Slot slot, const Arrival& arrival, const Datagram& datagram,
                             const ControlPacket& packet, DropReason reason) {
  ColdSession& cold = store_.cold(slot);
  const auto strike = [&] {
    return guard_.strike(packet.your_discriminator, datagram.envelope.source.bytes(), arrival.at);
  };
  if (reason == DropReason::None) reason = check_for_session(slot, arrival, datagram, packet);
  if (reason != DropReason::None) {
    strike();
    return count_drop(cold.record.control_drops, reason, arrival.at);
  }

  if (!cold.echoing) note_detour(slot, arrival.via);
  if (repeats_last_packet(slot, datagram.payload)) {
    store_.hot(slot).note_arrival(arrival.at);
  } else {
    // The spacing is several times the cost of such a packet and its answer.
    if (strike()) guard_.charge(arrival.at, fabric_.mailboxes[id_]->spacing.get() / 4);
    driver_.accept(slot, packet, arrival.at);
  }
  return DropReason::None;
}

void Receiver::welcome(const Arrival& arrival, const Datagram& datagram, const ControlPacket& packet) {
  const Envelope& envelope = datagram.envelope;
  if (envelope.destination_port != kSingleHopPort || envelope.ttl != kMaxTtl || packet.state != State::Down ||
      !any_contains(ingress_->welcome, envelope.source.bytes()) || welcomes_.next_turn() > arrival.at)
    return;
  welcomes_.take_turn(arrival.at, kWelcomeSpacing);
  driver_.reporter().announce({arrival.place.link, envelope.source, envelope.destination});
}

DropReason Receiver::reflect(const Arrival& arrival, const Datagram& datagram) {
  const Envelope& envelope = datagram.envelope;
  if (!ingress_->can_answer_from(arrival.place.vrf, envelope.destination)) return DropReason::Transit;
  if (envelope.destination_mac.is_group() || envelope.source_mac.is_group()) return DropReason::NotAllowed;
  ControlPacket packet;
  DropReason reason = decode(datagram.payload, packet);
  if (reason == DropReason::None)
    reason = ingress_->reflector.check(envelope.source.bytes(), envelope.source_port, datagram.payload);
  if (reason == DropReason::None)
    driver_.transmitter().reflect(ingress_->reflector, arrival.port, arrival.frame, datagram);
  return reason;
}

Slot Receiver::select_by_address(const Arrival& arrival, const Envelope& envelope) const {
  if (is_reflected(envelope.source_port, envelope.destination_port)) return kNoSlot;
  const AddressIndex& index = fabric_.index;
  const SessionType type = type_with(&TypeTraits::udp_port, envelope.destination_port);
  if (is_routed(type))
    return index.find(index.key_in_vrf(type, arrival.place.vrf, envelope.source, envelope.destination));
  const auto find_on = [&](LinkId link) {
    const Slot slot = index.find(index.key_on_link(type, link, envelope.source, envelope.destination));
    return slot != kNoSlot ? slot : index.find(index.key_on_link(type, link, envelope.source, {}));
  };
  const Slot slot = find_on(arrival.wire);
  return slot != kNoSlot || arrival.place.link == arrival.wire ? slot : find_on(arrival.place.link);
}

bool Receiver::repeats_last_packet(Slot slot, Bytes payload) const {
  return store_.cold(slot).repeatable &&
         std::memcmp(payload.data(), store_.hot(slot).expected.data(), kControlSize) == 0;
}

DropReason Receiver::check_for_type(Slot slot, const Arrival& arrival, const Envelope& envelope,
                                    const ControlPacket& packet) const {
  const ColdSession& cold = store_.cold(slot);
  const TypeTraits& type = traits_of(cold.type);
  if (type.partner == Partner::Reflector) {  // RFC 7880 7.1, 7.3.3
    if (envelope.source_port != type.udp_port || envelope.destination_port != fabric_.source_port(slot))
      return DropReason::WrongUdpPort;
    if (envelope.destination != cold.path.local) return DropReason::OtherHost;
    if (packet.demand) return DropReason::WrongDirection;
    return packet.my_discriminator == cold.protocol.settings().remote_discr
               ? DropReason::None
               : DropReason::UnknownDiscriminator;
  }
  if (envelope.destination_port != type.udp_port) return DropReason::WrongUdpPort;
  if (type.is_classic()) return DropReason::None;
  if (envelope.ttl != type.ttl) return DropReason::BadTtl;
  // RFC 7130 2.2
  const bool on_link =
      cold.path.link() == arrival.wire || (!type.on_member && cold.path.link() == arrival.place.link);
  return on_link ? DropReason::None : DropReason::WrongLink;
}

DropReason Receiver::check_for_session(Slot slot, const Arrival& arrival, const Datagram& datagram,
                                       const ControlPacket& packet) {
  const HotSession& hot = store_.hot(slot);
  const ColdSession& cold = store_.cold(slot);
  if (datagram.unsummed && !cold.protocol.settings().accept_zero_checksum) return DropReason::BadUdpChecksum;
  if (const DropReason reason = check_for_type(slot, arrival, datagram.envelope, packet);
      reason != DropReason::None)
    return reason;
  if (datagram.envelope.ttl < hot.min_ttl) return DropReason::BadTtl;
  if (!cold.authenticated) return packet.authenticated ? DropReason::AuthUnexpected : DropReason::None;
  if (!packet.authenticated) return DropReason::AuthMissing;

  AuthState& auth = store_.auth(slot);
  // RFC 5880 6.8.1: so that a peer that has restarted is heard again.
  if (arrival.at - hot.received.last_at.get() >= auth.sequence_lifetime) auth.authenticator.forget_sequence();
  const DropReason reason = auth.authenticator.verify(datagram.payload.first(packet.length),
                                                      repeats_last_packet(slot, datagram.payload));
  store_.count_missed(slot);
  return reason;
}

DropReason Receiver::receive_returned(Slot slot, const Arrival& arrival, const Datagram& datagram) {
  ControlPacket packet;
  DropReason reason = decode(datagram.payload, packet);
  if (reason == DropReason::None && packet.your_discriminator != 0 &&
      packet.your_discriminator != packet.my_discriminator)
    reason = DropReason::UnknownDiscriminator;
  const HotSession& hot = store_.hot(slot);
  const Duration since_sent = arrival.at - hot.last_tx;
  // Nothing in it says when it left. The slow packets that start the session show whether two can be under
  // way.
  QualityRecord& quality = store_.quality(slot);
  const bool alone = hot.received.last_at.get() <= hot.last_tx &&
                     packet.state == store_.cold(slot).protocol.state() &&
                     2 * quality.shortest.get() < hot.interval;
  reason = deliver(slot, arrival, datagram, packet, reason);
  if (reason == DropReason::None && alone) quality.note_round_trip(since_sent);
  return reason;
}

DropReason Receiver::receive_own_echo(const Arrival& arrival, Bytes payload) {
  const Slot slot = fabric_.slot_with(load_raw<std::uint32_t>(payload, offsetof(EchoPayload, discriminator)));
  if (slot == kNoSlot) return DropReason::EchoStale;
  if (const WorkerId owner = owner_of(slot); owner != id_) return hand_off(owner, arrival);
  ColdSession& cold = store_.cold(slot);
  if (!cold.echoing ||
      load_raw<std::uint32_t>(payload, offsetof(EchoPayload, run)) != store_.echo(slot).run) {
    return count_drop(cold.record.echo_drops, DropReason::EchoStale, arrival.at);
  }
  store_.note_echo(slot, load_raw<std::uint32_t>(payload, offsetof(EchoPayload, stamp)), arrival.at);
  note_detour(slot, arrival.via);
  return DropReason::None;
}

Slot Receiver::select_for_echo(LinkId link, const Envelope& envelope) const {
  // The peer may address an echo in any way that brings it back (RFC 5881 4).
  const AddressIndex& index = fabric_.index;
  const auto find_by = [&](const auto& peer) {
    const Slot offering = index.find(index.echo_key(link, Offer::Made, peer));
    return offering != kNoSlot ? offering : index.find(index.echo_key(link, Offer::Retired, peer));
  };
  Slot slot = find_by(envelope.destination.bytes());
  if (slot == kNoSlot) slot = find_by(envelope.source.bytes());
  return slot != kNoSlot ? slot : find_by(envelope.source_mac);
}

DropReason Receiver::receive_echo(const Arrival& arrival, const Datagram& datagram) {
  const Envelope& envelope = datagram.envelope;
  if (is_own_echo(datagram.payload, echo_secret_, arrival.wire) ||
      is_own_echo(datagram.payload, echo_secret_, arrival.place.link))
    return receive_own_echo(arrival, datagram.payload);
  if (const Slot sender = fabric_.sender_of(datagram.payload); sender != kNoSlot) {
    if (const WorkerId owner = owner_of(sender); owner != id_) return hand_off(owner, arrival);
    const ColdSession& its = store_.cold(sender);
    if (traits_of(its.type).partner == Partner::Forwarder && envelope.destination == its.path.local)
      return receive_returned(sender, arrival, datagram);
  }

  LinkId link = arrival.place.link;
  Slot slot = fabric_.index.find(fabric_.index.echo_key(link, Offer::Made, envelope.destination.bytes()));
  if (slot == kNoSlot) slot = select_for_echo(link = arrival.wire, envelope);
  if (slot == kNoSlot && link != arrival.place.link)
    slot = select_for_echo(link = arrival.place.link, envelope);
  if (slot == kNoSlot) return DropReason::EchoUnwanted;
  if (const WorkerId owner = owner_of(slot); owner != id_) return hand_off(owner, arrival);

  ColdSession& cold = store_.cold(slot);
  const bool loopable = cold.loops_echoes && cold.path.link() == link &&
                        !envelope.destination_mac.is_group() && !envelope.source_mac.is_group() &&
                        arrival.frame.size() + kMostTags * kShimSize <= FrameRing::kMaxFrame;
  if (!loopable) return count_drop(cold.record.echo_drops, DropReason::EchoUnwanted, arrival.at);
  if (envelope.ttl <= 1) return count_drop(cold.record.echo_drops, DropReason::BadTtl, arrival.at);
  // One that has made a hop, and is not for the peer, was ours before a restart. Looped, it would bounce.
  if (envelope.ttl == kMaxTtl - 1 && envelope.destination != cold.path.peer)
    return count_drop(cold.record.echo_drops, DropReason::EchoStale, arrival.at);
  driver_.transmitter().loop_echo(slot, datagram);
  return DropReason::None;
}

DropReason Receiver::hand_off(WorkerId owner, const Arrival& arrival) {
  if (owner == kNoWorker) return DropReason::NoSession;
  // A frame follows a session that has moved meanwhile. Moves are rare, so it cannot circle.
  if (!hand_off_.pass_frame(owner, arrival.port, arrival.frame)) return DropReason::HandOffFull;
  fabric_.mailboxes[id_]->record.handed_off.add(1);
  return DropReason::None;
}

void Receiver::note_detour(Slot slot, WorkerId via) {
  if (via == kNoWorker) return;
  ColdSession& cold = store_.cold(slot);
  if (std::exchange(cold.via, via) != via) cold.handed_over = 0;
  // The count wraps, which repeats the hint if nothing came of it.
  if (++cold.handed_over == kDetoursBeforeMove) {
    driver_.reporter().offer({.kind = Event::Kind::Misplaced, .slot = slot, .worker = via});
  }
}

}  // namespace bfdx
