#include "dataplane/protocol/authenticator.h"

#include <openssl/crypto.h>

#include <algorithm>

#include "dataplane/protocol/digest.h"
#include "dataplane/protocol/packet.h"

namespace bfdx {
namespace {

constexpr std::size_t kPasswordOffset = 3;
constexpr std::size_t kSequenceOffset = 4;
constexpr std::size_t kDigestOffset = 8;

std::size_t size_with(AuthType type, const Key& key) {
  if (type == AuthType::Null) return kDigestOffset;
  return type == AuthType::Simple ? kPasswordOffset + key.size : kDigestOffset + max_key_size(type);
}

bool has_final_bit(Bytes packet) { return (packet[1] & 0x10U) != 0; }

bool starts_with_in_constant_time(Bytes whole, Bytes prefix) {
  // OpenSSL goes a byte at a time, except that it has a quick way with exactly 16. No section is longer
  // than 32.
  const std::size_t first = std::min<std::size_t>(prefix.size(), 16);
  return (CRYPTO_memcmp(whole.data(), prefix.data(), first) |
          (prefix.size() == first
               ? 0
               : CRYPTO_memcmp(&whole[prefix.size() - 16], &prefix[prefix.size() - 16], 16))) == 0;
}

}  // namespace

void Authenticator::use(const Keyring* keys) {
  if (keys == nullptr || keys_ == nullptr || keys->type != keys_->type) sequence_known_ = false;
  keys_ = keys;
  sent_is_current_ = false;
  accepted_is_current_ = false;
}

std::size_t Authenticator::section_size() const {
  return enabled() ? size_with(keys_->type, keys_->sending()) : 0;
}

void Authenticator::sign(MutableBytes packet) {
  const MutableBytes section = packet.subspan(kControlSize);
  // A Final has a section of its own. It takes no new number unless every packet must, or a run of lost
  // Finals would carry us out of the peer's window.
  const bool final = has_final_bit(packet);
  const bool meticulous = numbers_each_packet(keys_->type);
  if (sent_is_current_ && !final) {
    std::memcpy(section.data(), sent_.data(), section.size());
    return;
  }
  const Key& key = keys_->sending();
  section[0] = static_cast<std::uint8_t>(keys_->type);
  section[1] = static_cast<std::uint8_t>(section.size());
  section[2] = key.id;
  if (keys_->type == AuthType::Simple) {
    std::memcpy(&section[kPasswordOffset], key.secret.data(), key.size);
  } else {
    section[3] = 0;
    if (meticulous || !final) ++sent_sequence_;
    store_be(section, kSequenceOffset, sent_sequence_);
    if (keys_->type == AuthType::Null) return;
    const Digest digest = packet_digest(keys_->type, packet, key);
    std::memcpy(&section[kDigestOffset], digest.data(), 16);
    if (is_sha1(keys_->type)) std::memcpy(&section[kDigestOffset + 16], &digest[16], 4);
  }
  if (meticulous || final) return;
  std::memcpy(sent_.data(), section.data(), section.size());
  sent_is_current_ = true;
}

DropReason Authenticator::verify(Bytes packet, bool repeats) {
  const Bytes section = packet.subspan(kControlSize);
  if (section[0] != static_cast<std::uint8_t>(keys_->type)) return DropReason::AuthType;
  if (section.size() < kPasswordOffset) return DropReason::AuthLength;
  if (keys_->type == AuthType::Null) return verify_null(packet);
  const Key* key = keys_->find(section[2]);
  if (key == nullptr) return DropReason::AuthKeyId;
  if (section[1] != size_with(keys_->type, *key) || section[1] > section.size())
    return DropReason::AuthLength;
  if (keys_->type != AuthType::Simple) return verify_keyed(packet, *key, repeats);
  return starts_with_in_constant_time(section.subspan(kPasswordOffset), Bytes{key->secret}.first(key->size))
             ? DropReason::None
             : DropReason::AuthMismatch;
}

bool Authenticator::is_out_of_sequence(Bytes packet) const {
  if (!sequence_known_ || keys_->type == AuthType::Simple || keys_->type == AuthType::Null ||
      packet.size() < kControlSize + kDigestOffset)
    return false;
  const std::uint32_t ahead =
      load_be<std::uint32_t>(packet, kControlSize + kSequenceOffset) - received_sequence_;
  const unsigned multiplier = packet[2];
  return ahead > 3 * multiplier || (is_meticulous(keys_->type) && ahead == 0);
}

DropReason Authenticator::verify_keyed(Bytes packet, const Key& key, bool repeats) {
  const Bytes section = packet.subspan(kControlSize);
  const bool meticulous = is_meticulous(keys_->type);
  const auto sequence = load_be<std::uint32_t>(section, kSequenceOffset);
  if (is_out_of_sequence(packet)) return DropReason::AuthSequence;
  // Bytes after the section are hashed but not kept, so such a packet is always hashed again.
  const bool keepable = !meticulous && section.size() == section[1];
  if (!(keepable && repeats && accepted_is_current_ && starts_with_in_constant_time(accepted_, section))) {
    const Digest digest = packet_digest(keys_->type, packet, key);
    const Bytes expected = Bytes{digest}.first(max_key_size(keys_->type));
    if (!starts_with_in_constant_time(section.subspan(kDigestOffset), expected)) {
      // Only for a peer that is not being heard, so that forgeries cost a running session no more.
      const bool is_hmac =
          !sequence_known_ && is_sha1(keys_->type) &&
          starts_with_in_constant_time(section.subspan(kDigestOffset), packet_hmac(packet, key));
      return is_hmac ? DropReason::AuthHmac : DropReason::AuthMismatch;
    }
    accepted_is_current_ = keepable;
    if (keepable) std::memcpy(accepted_.data(), section.data(), section.size());
  }
  // Only now: a forged packet must not move the window.
  if (meticulous && sequence_known_) missed_ = static_cast<std::uint16_t>(sequence - received_sequence_ - 1);
  received_sequence_ = sequence;
  sequence_known_ = true;
  return DropReason::None;
}

DropReason Authenticator::verify_null(Bytes packet) {
  const Bytes section = packet.subspan(kControlSize);
  if (section[1] != kDigestOffset || section.size() < kDigestOffset) return DropReason::AuthLength;
  // RFC 9978 5: anyone can write the number, so it discards nothing. One far from the last starts a new
  // count.
  const auto sequence = load_be<std::uint32_t>(section, kSequenceOffset);
  const unsigned window = 3U * packet[2];
  if (sequence_known_ && received_sequence_ - sequence <= window) return DropReason::None;
  if (sequence_known_ && sequence - received_sequence_ <= window)
    missed_ = static_cast<std::uint16_t>(sequence - received_sequence_ - 1);
  received_sequence_ = sequence;
  sequence_known_ = true;
  return DropReason::None;
}

}  // namespace bfdx
