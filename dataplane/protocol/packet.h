#pragma once

#include <string_view>

#include "dataplane/protocol/bytes.h"
#include "dataplane/protocol/drop_reason.h"
#include "dataplane/protocol/time.h"

namespace bfdx {

/// The values are those on the wire (RFC 5880 4.1).
enum class State : std::uint8_t { AdminDown, Down, Init, Up };

/// A peer may send any value up to 31.
enum class Diag : std::uint8_t {
  None,
  DetectionExpired,
  EchoFailed,
  NeighborDown,
  ForwardingReset,
  PathDown,
  ConcatenatedPathDown,
  AdminDown,
  ReverseConcatenatedPathDown,
};

std::string_view name_of(State state);
std::string_view name_of(Diag diag);

inline constexpr std::size_t kControlSize = 24;
inline constexpr std::size_t kLengthOffset = 3;
inline constexpr std::size_t kYourDiscriminatorOffset = 8;

/// The mandatory section of a control packet (RFC 5880 4.1).
struct ControlPacket {
  Diag diag = Diag::None;
  State state = State::Down;
  bool poll = false;
  bool final = false;
  bool control_plane_independent = false;
  bool authenticated = false;
  bool demand = false;
  std::uint8_t multiplier = 0;
  std::uint8_t length = kControlSize;
  std::uint32_t my_discriminator = 0;
  std::uint32_t your_discriminator = 0;
  Interval desired_min_tx{};
  Interval required_min_rx{};
  Interval required_min_echo_rx{};

  bool operator==(const ControlPacket&) const = default;
};

/// Makes the checks of RFC 5880 6.8.6 that need no session.
DropReason decode(Bytes payload, ControlPacket& packet);
void encode(const ControlPacket& packet, MutableBytes out);

inline bool has_auth_bit(Bytes packet) { return (packet[1] & 0x04U) != 0; }

/// Up, with neither Poll nor Final.
inline bool is_routine(Bytes packet) { return packet.size() >= kControlSize && (packet[1] & 0xf0U) == 0xc0U; }

}  // namespace bfdx
