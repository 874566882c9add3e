#include "dataplane/protocol/packet.h"

namespace bfdx {
namespace {

constexpr unsigned kVersion = 1;
constexpr unsigned kPoll = 0x20;
constexpr unsigned kFinal = 0x10;
constexpr unsigned kControlPlaneIndependent = 0x08;
constexpr unsigned kAuthenticated = 0x04;
constexpr unsigned kDemand = 0x02;
constexpr unsigned kMultipoint = 0x01;

}  // namespace

std::string_view name_of(State state) {
  constexpr auto kNames = std::to_array<std::string_view>({"admin-down", "down", "init", "up"});
  return kNames[static_cast<std::size_t>(state)];
}

std::string_view name_of(Diag diag) {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"none", "detection-expired", "echo-failed", "neighbor-down", "forwarding-reset", "path-down",
       "concatenated-path-down", "admin-down", "reverse-concatenated-path-down"});
  const auto number = static_cast<std::size_t>(diag);
  return number < kNames.size() ? kNames[number] : "reserved";
}

DropReason decode(Bytes payload, ControlPacket& packet) {
  if (payload.size() < kControlSize) return DropReason::BadLength;
  const unsigned flags = payload[1];
  packet = {
      .diag = static_cast<Diag>(payload[0] & 0x1fU),
      .state = static_cast<State>(flags >> 6U),
      .poll = (flags & kPoll) != 0,
      .final = (flags & kFinal) != 0,
      .control_plane_independent = (flags & kControlPlaneIndependent) != 0,
      .authenticated = (flags & kAuthenticated) != 0,
      .demand = (flags & kDemand) != 0,
      .multiplier = payload[2],
      .length = payload[3],
      .my_discriminator = load_be<std::uint32_t>(payload, 4),
      .your_discriminator = load_be<std::uint32_t>(payload, kYourDiscriminatorOffset),
      .desired_min_tx = Interval{load_be<std::uint32_t>(payload, 12)},
      .required_min_rx = Interval{load_be<std::uint32_t>(payload, 16)},
      .required_min_echo_rx = Interval{load_be<std::uint32_t>(payload, 20)},
  };
  if (payload[0] >> 5U != kVersion) return DropReason::BadVersion;
  if (packet.length < kControlSize + (packet.authenticated ? 2 : 0)) return DropReason::BadLength;
  if (packet.length > payload.size()) return DropReason::BadLength;
  if (packet.multiplier == 0) return DropReason::ZeroMultiplier;
  if ((flags & kMultipoint) != 0) return DropReason::Multipoint;
  if (packet.my_discriminator == 0) return DropReason::ZeroMyDiscriminator;
  if (packet.your_discriminator == 0 && packet.state > State::Down) return DropReason::ZeroYourDiscriminator;
  return DropReason::None;
}

void encode(const ControlPacket& packet, MutableBytes out) {
  out[0] = static_cast<std::uint8_t>(kVersion << 5U | static_cast<unsigned>(packet.diag));
  out[1] = static_cast<std::uint8_t>(
      static_cast<unsigned>(packet.state) << 6U | (packet.poll ? kPoll : 0) | (packet.final ? kFinal : 0) |
      (packet.control_plane_independent ? kControlPlaneIndependent : 0) |
      (packet.authenticated ? kAuthenticated : 0) | (packet.demand ? kDemand : 0));
  out[2] = packet.multiplier;
  out[3] = packet.length;
  store_be(out, 4, packet.my_discriminator);
  store_be(out, kYourDiscriminatorOffset, packet.your_discriminator);
  store_be(out, 12, packet.desired_min_tx.count());
  store_be(out, 16, packet.required_min_rx.count());
  store_be(out, 20, packet.required_min_echo_rx.count());
}

}  // namespace bfdx
