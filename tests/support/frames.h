#pragma once

#include <vector>

#include "control/registry/dispatcher.h"

/// Two ends of a link, 0 and 1, and the frames between them.
namespace bfdx::test {

using Frame = std::vector<std::uint8_t>;

inline IpAddress ip(std::string_view text) { return IpAddress::parse(text).value(); }

inline Frame from_hex(std::string_view hex) {
  Frame bytes;
  for (; !hex.empty(); hex.remove_prefix(2)) {
    bytes.push_back(static_cast<std::uint8_t>(std::stoi(std::string{hex.substr(0, 2)}, nullptr, 16)));
  }
  return bytes;
}

inline MacAddress mac_of(int end) { return {{2, 0, 0, 0, 0, static_cast<std::uint8_t>(end + 1)}}; }

/// One end's address for session `number`.
inline IpAddress address_of(int end, unsigned number = 0, Family family = Family::V4) {
  std::array<std::uint8_t, 16> bytes{0x20, 0x01, 0x0d, 0xb8};
  store_be<std::uint32_t>(bytes, 12, 0xc6120001 + 2 * number + end);
  return IpAddress{Bytes{bytes}.last(family == Family::V4 ? 4 : 16)};
}

inline constexpr ExtraPorts kEveryPort{true, true, true};
inline FrameFilter filter_of(const MacAddress& mac) { return {.mac = mac, .extra_ports = kEveryPort}; }

inline constexpr std::uint32_t kReflector = 0xc0000201;
/// Every UDP port is open, and the reflector answers address_of().
inline Ingress ingress_with_reflector() {
  return {.extra_ports = kEveryPort,
          .reflector = {.discriminators = {kReflector},
                        .allow = {{ip("198.18.0.0"), 15}, {ip("2001:db8::"), 32}},
                        .rx = 100us}};
}

inline Path path_from(int end, unsigned number = 0, Family family = Family::V4) {
  return {.peer = address_of(1 - end, number, family),
          .local = address_of(end, number, family),
          .own_mac = mac_of(end),
          .next_hop_mac = mac_of(1 - end),
          .port = 0,
          .state = PathStatus::Ready};
}

inline SessionSpec spec_of(SessionType type, int end, unsigned number = 0, Family family = Family::V4) {
  const TypeTraits& traits = traits_of(type);
  SessionSpec spec{.settings = {.tx = 10ms, .rx = 10ms, .min_ttl = traits.ttl, .partner = traits.partner},
                   .path = path_from(end, number, family)};
  spec.path.type = type;
  if (traits.partner == Partner::Reflector) spec.settings.remote_discr = kReflector;
  if (traits.on_member) spec.path.next_hop_mac = kMicroMac;
  return spec;
}

/// What the peer of a session with this path would send.
inline Envelope envelope_towards(const Path& path) {
  return {.destination_mac = path.own_mac,
          .source_mac = path.next_hop_mac,
          .vlan = path.vlan,
          .source = path.peer,
          .destination = path.local,
          .source_port = 50000,
          .destination_port = traits_of(path.type).udp_port,
          .shims = path.shims};
}

inline Frame frame_of(const Envelope& envelope, Bytes payload) {
  Frame frame(headers_size(envelope));
  frame.insert(frame.end(), payload.begin(), payload.end());
  write_headers(envelope, frame);
  return frame;
}

inline Frame payload_of(const ControlPacket& packet) {
  Frame payload(kControlSize);
  encode(packet, payload);
  return payload;
}

inline Frame signed_payload(ControlPacket packet, Authenticator& signer) {
  packet.authenticated = true;
  packet.length = static_cast<std::uint8_t>(kControlSize + signer.section_size());
  Frame payload = payload_of(packet);
  payload.resize(packet.length);
  signer.packet_changed();
  signer.sign(payload);
  return payload;
}

/// It sends with the first key.
inline std::shared_ptr<const Keyring> keyring(AuthType type,
                                              const std::vector<std::pair<int, std::string_view>>& keys = {
                                                  {1, "secret"}}) {
  if (type == AuthType::None) return nullptr;
  Keyring ring{.type = type};
  if (type == AuthType::Null) return std::make_shared<const Keyring>(ring);
  for (const auto& [id, secret] : keys) {
    Key& key = ring.keys.at(ring.count++);
    key = {.id = static_cast<std::uint8_t>(id), .size = static_cast<std::uint8_t>(secret.size())};
    std::copy(secret.begin(), secret.end(), key.secret.begin());
  }
  return std::make_shared<const Keyring>(ring);
}

}  // namespace bfdx::test
