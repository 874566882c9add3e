#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace bfdx {

/// Why a frame was not used. The numbers and names are published, so new reasons go at the end.
enum class DropReason : std::uint8_t {
  None,
  NotBfd,
  OtherHost,
  Truncated,
  BadIpHeader,
  BadIpChecksum,
  Fragment,
  BadUdpLength,
  BadUdpChecksum,
  BadVersion,
  BadLength,
  ZeroMultiplier,
  Multipoint,
  ZeroMyDiscriminator,
  ZeroYourDiscriminator,
  UnknownDiscriminator,
  NoSession,
  WrongUdpPort,
  BadTtl,
  AuthUnexpected,
  AuthMissing,
  AuthType,
  AuthLength,
  AuthKeyId,
  AuthSequence,
  AuthMismatch,
  EchoUnwanted,
  EchoStale,
  HandOffFull,
  NoBuffer,
  TxQueueFull,
  HostQueueFull,
  Transit,
  Flood,
  AuthHmac,
  WrongLink,
  NotAllowed,
  WrongDirection,
};

inline constexpr auto kDropReasonNames = std::to_array<std::string_view>({
    "none",
    "not-bfd",
    "other-host",
    "truncated",
    "bad-ip-header",
    "bad-ip-checksum",
    "fragment",
    "bad-udp-length",
    "bad-udp-checksum",
    "bad-version",
    "bad-length",
    "zero-multiplier",
    "multipoint",
    "zero-my-discriminator",
    "zero-your-discriminator",
    "unknown-discriminator",
    "no-session",
    "wrong-udp-port",
    "bad-ttl",
    "auth-unexpected",
    "auth-missing",
    "auth-type",
    "auth-length",
    "auth-key-id",
    "auth-sequence",
    "auth-mismatch",
    "echo-unwanted",
    "echo-stale",
    "hand-off-full",
    "no-buffer",
    "tx-queue-full",
    "host-queue-full",
    "transit",
    "flood",
    "auth-hmac",
    "wrong-link",
    "not-allowed",
    "wrong-direction",
});
inline constexpr std::size_t kDropReasonCount = kDropReasonNames.size();
static_assert(kDropReasonCount == static_cast<std::size_t>(DropReason::WrongDirection) + 1);

constexpr std::string_view name_of(DropReason reason) {
  return kDropReasonNames[static_cast<std::size_t>(reason)];
}

}  // namespace bfdx
