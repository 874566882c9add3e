#pragma once

#include "dataplane/protocol/frame.h"
#include "dataplane/protocol/packet.h"
#include "dataplane/protocol/prefix.h"

namespace bfdx {

/// Seamless BFD's stateless end (RFC 7880 7.2, RFC 7881 6).
struct Reflector {
  std::vector<std::uint32_t> discriminators;  ///< In order. Empty: there is no reflector.
  std::vector<IpPrefix> allow;
  Interval rx = 1ms;
  bool shutdown = false;  ///< Out of service: it answers AdminDown.

  bool runs() const { return !discriminators.empty(); }

  /// `request` has room for a control packet.
  [[gnu::always_inline]] DropReason check(Bytes source, std::uint16_t source_port, Bytes request) const {
    if (!any_contains(allow, source) || is_martian(source)) return DropReason::NotAllowed;
    // Or two reflectors could be made to answer each other for ever.
    if (source_port == kSeamlessPort || (request[1] & kDemand) == 0) return DropReason::WrongDirection;
    const auto wanted = load_be<std::uint32_t>(request, kYourDiscriminatorOffset);
    if (wanted != discriminators.front() && !std::ranges::binary_search(discriminators, wanted))
      return DropReason::UnknownDiscriminator;
    return has_auth_bit(request) ? DropReason::AuthUnexpected : DropReason::None;
  }

  /// Whether decode() would pass a request of 24 bytes that check() has passed.
  [[gnu::always_inline]] static bool is_well_formed(Bytes request) {
    return request[0] >> 5U == 1 && (request[1] & kMultipoint) == 0 && request[2] != 0 &&
           request[kLengthOffset] == kControlSize && load_raw<std::uint32_t>(request, 4) != 0;
  }

  [[gnu::always_inline]] void answer(Bytes request, MutableBytes reply) const {
    const unsigned state = static_cast<unsigned>(shutdown ? State::AdminDown : State::Up);
    const unsigned diag = static_cast<unsigned>(shutdown ? Diag::AdminDown : Diag::None);
    const unsigned final = (request[1] & kPoll) != 0 ? kFinal : 0;
    store_be<std::uint32_t>(
        reply, 0,
        (1U << 5U | diag) << 24U | (state << 6U | final) << 16U | unsigned{request[2]} << 8U | kControlSize);
    store_raw(reply, 4, load_raw<std::uint32_t>(request, 8));
    store_raw(reply, 8, load_raw<std::uint32_t>(request, 4));
    store_raw(reply, 12, load_raw<std::uint32_t>(request, 12));
    store_be(reply, 16, rx.count());
    store_raw<std::uint32_t>(reply, 20, 0);
  }

  bool operator==(const Reflector&) const = default;

 private:
  static constexpr unsigned kPoll = 0x20;
  static constexpr unsigned kFinal = 0x10;
  static constexpr unsigned kDemand = 0x02;
  static constexpr unsigned kMultipoint = 0x01;

  /// RFC 7881 7: this network, loopback, multicast or reserved.
  [[gnu::always_inline]] static bool is_martian(Bytes source) {
    if (source.size() == 4) return source[0] == 0 || source[0] == 127 || source[0] >= 224;
    return source[0] == 0 || source[0] == 0xff;
  }
};

}  // namespace bfdx
