#include "dataplane/engine/transmitter.h"

namespace bfdx {
namespace {

std::size_t padding_after(std::size_t packet_size, const Session& protocol) {
  return std::max<std::size_t>(protocol.settings().pdu_size, packet_size) - packet_size;
}

}  // namespace

Transmitter::Transmitter(const Fabric& fabric, FrameSink& sink, WorkerRecord& record)
    : fabric_{fabric}, store_{fabric.store}, sink_{sink}, record_{record} {}

Envelope Transmitter::envelope_of(Slot slot) const {
  const ColdSession& cold = store_.cold(slot);
  Envelope envelope{
      .destination_mac = cold.path.next_hop_mac,
      .source_mac = cold.path.own_mac,
      .vlan = cold.path.vlan,
      .source = cold.path.local,
      .destination = cold.path.peer,
      .dscp = cold.protocol.settings().dscp,
      .source_port = fabric_.source_port(slot),
      .destination_port = traits_of(cold.path.type).udp_port,
      .shims = cold.path.shims,
  };
  if (cold.protocol.settings().partner == Partner::Forwarder) {  // RFC 5881 4
    envelope.destination = cold.path.local;
    if (!store_.echo(slot).source.empty()) envelope.source = store_.echo(slot).source;
  }
  return envelope;
}

Envelope Transmitter::template_envelope_of(Slot slot) const {
  Envelope envelope = envelope_of(slot);
  if (headers_size(envelope) > kMaxHeadersSize) {
    envelope.vlan = 0;
    envelope.shims = nullptr;
  }
  return envelope;
}

MutableBytes Transmitter::append(Slot slot, const FrameTemplate& frame, std::size_t size,
                                 std::size_t padding) const {
  const std::size_t left_out = store_.cold(slot).shims_left_out;
  const PortId port = store_.hot(slot).port;
  // The port may have been reopened with smaller buffers.
  if (padding != 0 && left_out + size + padding > sink_.room(port)) return {};
  std::uint8_t* out = sink_.append(port, left_out + size + padding);
  if (out == nullptr) return {};
  std::memcpy(out + left_out, frame.data(), kTemplateSize);
  if (padding != 0) [[unlikely]] {
    std::memset(out + left_out + size, 0, padding);
    record_.padding_bytes.add(padding);
  }
  if (left_out != 0) [[unlikely]] {
    write_link_header(envelope_of(slot), {out, left_out + kEthernetSize});
  }
  return {out + left_out, size};
}

bool Transmitter::build_control(Slot slot, Rebuild when) const {
  HotSession& hot = store_.hot(slot);
  ColdSession& cold = store_.cold(slot);
  ControlPacket packet = cold.protocol.packet();
  if (cold.authenticated) {
    packet.authenticated = true;
    packet.length = static_cast<std::uint8_t>(kControlSize + store_.auth(slot).authenticator.section_size());
  }
  const Envelope envelope = template_envelope_of(slot);
  const std::size_t headers = headers_size(envelope);
  std::array<std::uint8_t, kTemplateSize + kMaxAuthSize> frame{};
  encode(packet, std::span{frame}.subspan(headers));
  if (when == Rebuild::IfPacketChanged &&
      std::memcmp(&frame[headers], &hot.frame[headers], kControlSize) == 0)
    return false;

  write_headers(envelope, std::span{frame}.first(headers + packet.length),
                padding_after(packet.length, cold.protocol));
  std::memcpy(hot.frame.data(), frame.data(), kTemplateSize);
  hot.frame_size = static_cast<std::uint8_t>(headers + kControlSize);
  hot.port = cold.path.port;
  hot.family = cold.path.peer.family();
  cold.shims_left_out =
      static_cast<std::uint8_t>(envelope.shims == cold.path.shims ? 0 : cold.path.shims->size());
  if (cold.authenticated) store_.auth(slot).authenticator.packet_changed();
  return true;
}

void Transmitter::build_echo(Slot slot) const {
  const Path& path = store_.cold(slot).path;
  EchoState& echo = store_.echo(slot);
  Envelope envelope = template_envelope_of(slot);
  envelope.destination = path.local;  // RFC 5881 4: so that the peer forwards it back.
  if (!echo.source.empty()) envelope.source = echo.source;
  envelope.destination_port = kEchoPort;
  const EchoPayload payload{
      .discriminator = store_.hot(slot).discriminator.load(std::memory_order_relaxed),
      .mark = echo_mark(fabric_.secret_for(Fabric::Purpose::EchoMark), path.link()),
      .run = echo.run,
  };
  const std::size_t headers = headers_size(envelope);
  std::memcpy(&echo.frame[headers], &payload, sizeof payload);
  echo.frame_size = static_cast<std::uint8_t>(headers + sizeof payload);
  write_headers(envelope, std::span{echo.frame}.first(echo.frame_size));
}

MutableBytes Transmitter::start_control(Slot slot) const {
  HotSession& hot = store_.hot(slot);
  const MutableBytes frame = append(slot, hot.frame, hot.signed_frame_size(),
                                    padding_after(hot.packet_size(), store_.cold(slot).protocol));
  if (!frame.empty()) hot.sent.add(1);
  return frame;
}

void Transmitter::finish_control(Slot slot, MutableBytes frame) const {
  const HotSession& hot = store_.hot(slot);
  const std::size_t headers = hot.frame_size - kControlSize;
  if (frame.size() > hot.frame_size) {
    Authenticator& authenticator = store_.auth(slot).authenticator;
    authenticator.sign(frame.subspan(headers));
    (authenticator.hashes_each_packet() ? record_.hashed_frames : record_.signed_frames).add(1);
  }
  update_udp_checksum(hot.family, headers, frame);
}

void Transmitter::sign_routine(Slot slot, MutableBytes frame) const {
  finish_control(slot, frame);
  HotSession& hot = store_.hot(slot);
  if (store_.auth(slot).authenticator.can_sign_again())
    store_raw(hot.frame, hot.checksum_offset(), load_raw<std::uint16_t>(frame, hot.checksum_offset()));
}

void Transmitter::send_control(Slot slot) const {
  const MutableBytes frame = start_control(slot);
  if (frame.size() > store_.hot(slot).frame_size) sign_routine(slot, frame);
}

void Transmitter::send_final(Slot slot) const {
  const MutableBytes frame = start_control(slot);
  if (frame.empty()) return;
  const MutableBytes payload = frame.subspan(store_.hot(slot).frame_size - kControlSize);
  ControlPacket packet;
  decode(payload, packet);
  packet.poll = false;  // RFC 5880 6.5: never both.
  packet.final = true;
  encode(packet, payload);
  finish_control(slot, frame);
}

void Transmitter::send_echo(Slot slot, Instant now) const {
  const EchoState& echo = store_.echo(slot);
  const MutableBytes frame = append(slot, echo.frame, echo.frame_size);
  if (frame.empty()) return;
  Counter& sent = store_.cold(slot).record.echo_out;
  echo.stamp(frame, sent.get(), now);
  sent.add(1);
  record_.echo_frames.add(1);
}

void Transmitter::loop_echo(Slot slot, const Datagram& echo) const {
  ColdSession& cold = store_.cold(slot);
  Envelope envelope = echo.envelope;
  std::swap(envelope.source_mac, envelope.destination_mac);
  // It may have come by another member of a bond or bridge, or with a tag whose type the driver has lost.
  envelope.vlan = cold.path.vlan;
  envelope.shims = cold.path.shims;
  // FRR addresses its IPv6 echoes to us, and expects a reply.
  if (envelope.destination == cold.path.local) std::swap(envelope.source, envelope.destination);
  --envelope.ttl;
  // Written afresh, because the checksum that came may have been unfinished.
  const std::size_t headers = headers_size(envelope);
  const std::size_t size = headers + echo.payload.size();
  std::uint8_t* frame = sink_.append(cold.path.port, size);
  if (frame == nullptr) return;
  std::ranges::copy(echo.payload, frame + headers);
  write_headers(envelope, {frame, size});
  cold.record.echo_looped.add(1);
  record_.echo_frames.add(1);
}

void Transmitter::reflect(const Reflector& reflector, PortId port, Bytes frame,
                          const Datagram& request) const {
  const Envelope& came = request.envelope;
  const Envelope envelope{.source = came.destination,
                          .destination = came.source,
                          .dscp = came.dscp,
                          .source_port = came.destination_port,
                          .destination_port = came.source_port};
  const std::size_t tags = request.link_size - kEthernetSize;
  const std::size_t size = headers_size(envelope) + kControlSize;
  std::uint8_t* out = sink_.append(port, tags + size);
  if (out == nullptr) return;
  const MutableBytes untagged{out + tags, size};
  reflector.answer(request.payload, untagged.last(kControlSize));
  write_headers(envelope, untagged);
  std::ranges::copy(
      frame.subspan(12, tags),
      std::ranges::copy(came.destination_mac.bytes, std::ranges::copy(came.source_mac.bytes, out).out).out);
  record_.reflected.add(1);
}

}  // namespace bfdx
