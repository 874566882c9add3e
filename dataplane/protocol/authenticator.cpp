#include "dataplane/protocol/authenticator.h"

#include <openssl/crypto.h>

namespace bfdx {
namespace {

constexpr std::size_t kPasswordOffset = 3;

std::size_t size_with(AuthType type, const Key& key) {
  return type == AuthType::Simple ? kPasswordOffset + key.size : kSectionHeadSize + digest_size(type);
}

bool has_final_bit(Bytes packet) { return (packet[1] & 0x10U) != 0; }

bool starts_with_in_constant_time(Bytes whole, Bytes prefix) {
  return CRYPTO_memcmp(whole.data(), prefix.data(), prefix.size()) == 0;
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
  if (sent_is_current_ && !final) return sign_again(packet);
  const Key& key = keys_->sending();
  if (keys_->type == AuthType::Simple) {
    section[0] = static_cast<std::uint8_t>(keys_->type);
    section[1] = static_cast<std::uint8_t>(section.size());
    section[2] = key.id;
    std::memcpy(&section[kPasswordOffset], key.secret.data(), key.size);
  } else {
    store_raw(section, 0, next_section_head());
    if (meticulous || !final) note_sent();
    store_be(section, kSectionHeadSize - sizeof sent_sequence_, sent_sequence_);
    if (keys_->type == AuthType::Null) return;
    const Digest digest = packet_digest(keys_->type, packet, key);
    std::memcpy(&section[kSectionHeadSize], digest.data(), digest_size(keys_->type));
  }
  if (meticulous || final) return;
  std::ranges::copy(packet.last(kMaxAuthSize), sent_.begin());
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
  if (!starts_with_in_constant_time(section.subspan(kPasswordOffset), Bytes{key->secret}.first(key->size)))
    return DropReason::AuthMismatch;
  keep_accepted(packet);
  return DropReason::None;
}

void Authenticator::keep_accepted(Bytes packet) {
  // Bytes after the section are hashed too, and might not fit.
  const Bytes section = packet.subspan(kControlSize);
  accepted_is_current_ = !is_meticulous(keys_->type) && section.size() == section[1];
  if (accepted_is_current_) std::ranges::copy(packet.last(kMaxAuthSize), accepted_.begin());
}

bool Authenticator::is_out_of_sequence(Bytes packet) const {
  return sequence_known_ && keys_->type != AuthType::Simple && keys_->type != AuthType::Null &&
         packet.size() >= kControlSize + kSectionHeadSize && !is_in_window(packet);
}

DropReason Authenticator::verify_keyed(Bytes packet, const Key& key, bool repeats) {
  const Bytes section = packet.subspan(kControlSize);
  const bool meticulous = is_meticulous(keys_->type);
  const std::uint32_t sequence = sequence_in(packet);
  if (is_out_of_sequence(packet)) return DropReason::AuthSequence;
  if (!repeats || !has_just_accepted(packet)) {
    const Digest digest = packet_digest(keys_->type, packet, key);
    const Bytes expected = Bytes{digest}.first(max_key_size(keys_->type));
    if (!starts_with_in_constant_time(section.subspan(kSectionHeadSize), expected)) {
      // Only for a peer that is not being heard, so that forgeries cost a running session no more.
      const bool is_hmac =
          !sequence_known_ && is_sha1(keys_->type) &&
          starts_with_in_constant_time(section.subspan(kSectionHeadSize), packet_hmac(packet, key));
      return is_hmac ? DropReason::AuthHmac : DropReason::AuthMismatch;
    }
    keep_accepted(packet);
  }
  // Only now: a forged packet must not move the window.
  if (meticulous && sequence_known_) missed_ = static_cast<std::uint16_t>(sequence - received_sequence_ - 1);
  received_sequence_ = sequence;
  sequence_known_ = true;
  return DropReason::None;
}

DropReason Authenticator::verify_null(Bytes packet) {
  const Bytes section = packet.subspan(kControlSize);
  if (section[1] != kSectionHeadSize || section.size() < kSectionHeadSize) return DropReason::AuthLength;
  // RFC 9978 5: anyone can write the number, so it discards nothing. One far from the last starts a new
  // count.
  const auto sequence = sequence_in(packet);
  const unsigned window = 3U * packet[2];
  if (sequence_known_ && received_sequence_ - sequence <= window) return DropReason::None;
  if (sequence_known_ && sequence - received_sequence_ <= window)
    missed_ = static_cast<std::uint16_t>(sequence - received_sequence_ - 1);
  received_sequence_ = sequence;
  sequence_known_ = true;
  return DropReason::None;
}

}  // namespace bfdx
