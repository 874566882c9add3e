#pragma once

#include "dataplane/protocol/keyring.h"

namespace bfdx {

using Digest = std::array<std::uint8_t, 20>;

/// The MD5 or SHA-1 of a control packet with `key` in place of its digest field (RFC 5880 6.7.3, 6.7.4).
/// This is not an HMAC. `packet` is at most 255 bytes and holds the whole authentication section.
Digest packet_digest(AuthType type, Bytes packet, const Key& key);

/// What FRR puts in place of that SHA-1: an HMAC (RFC 2104) of the packet with zeros in its digest field.
Digest packet_hmac(Bytes packet, const Key& key);

}  // namespace bfdx
