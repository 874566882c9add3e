#pragma once

#include "dataplane/engine/path.h"
#include "dataplane/protocol/packet.h"

namespace bfdx {

/// The body of our echoes, which only we read (RFC 5880 5). It is as long as a control packet, so it takes
/// the same quick parser, and starts with the version and length that FRR checks before it loops one.
struct EchoPayload {
  std::uint8_t version = 1;
  std::uint8_t length = kControlSize;
  std::uint16_t zero = 0;
  std::uint32_t discriminator = 0;
  std::uint64_t mark = 0;  ///< From echo_mark().
  std::uint32_t run = 0;
  std::uint32_t stamp = 0;  ///< From echo_stamp(), or zero if it is not timed.
};
static_assert(sizeof(EchoPayload) == kControlSize);

/// It wraps after 275 s.
using EchoTicks = std::chrono::duration<std::uint32_t, std::ratio<64, 1'000'000'000>>;
constexpr std::uint32_t echo_stamp(Instant at) {
  return static_cast<std::uint32_t>(at.time_since_epoch().count() / 64);
}

/// Tells our echo, back on the link that it left by, from any other. That includes one of our own that has
/// reached another of our ports, and must be looped there.
constexpr std::uint64_t echo_mark(std::uint64_t secret, LinkId link) {
  return secret ^ static_cast<std::uint32_t>(link);
}

inline bool is_own_echo(Bytes payload, std::uint64_t secret, LinkId link) {
  return payload.size() == sizeof(EchoPayload) &&
         load_raw<std::uint64_t>(payload, offsetof(EchoPayload, mark)) == echo_mark(secret, link);
}

}  // namespace bfdx
