#pragma once

#include <algorithm>
#include <utility>

#include "dataplane/protocol/digest.h"
#include "dataplane/protocol/packet.h"

namespace bfdx {

inline constexpr std::size_t kMaxAuthSize = 28;
/// Of what a section with a sequence number has before its digest.
inline constexpr std::size_t kSectionHeadSize = 8;

inline AuthType auth_type_in(Bytes packet) { return static_cast<AuthType>(packet[kControlSize]); }

/// In a time that does not depend on where they differ.
template <std::size_t Size>
[[gnu::always_inline]] inline bool secrets_equal(Bytes first, Bytes second) {
  static_assert(Size >= 8);
  std::uint64_t difference = 0;
  for (std::size_t at = 0; at < Size; at += 8) {
    const std::size_t word = std::min(at, Size - 8);
    difference |= load_raw<std::uint64_t>(first, word) ^ load_raw<std::uint64_t>(second, word);
    asm("" : "+r"(difference));  // So that the compiler cannot end early.
  }
  return difference == 0;
}

/// One session's authentication state (RFC 5880 6.7).
class Authenticator {
 public:
  explicit Authenticator(std::uint32_t first_sequence = 0) : sent_sequence_{first_sequence} {}

  /// Null switches authentication off. The keyring must outlive its use here.
  void use(const Keyring* keys);
  bool enabled() const { return keys_ != nullptr; }
  std::size_t section_size() const;
  /// bfd.XmitAuthSeq, as last sent.
  std::uint32_t sequence() const { return sent_sequence_; }

  /// Call when the mandatory section differs from the one last signed.
  void packet_changed() { sent_is_current_ = false; }
  /// Writes the authentication section after the mandatory section of `packet`.
  void sign(MutableBytes packet);

  // Short cuts of sign(), for any packet but a Final. The first is for the types that repeat their section.
  bool can_sign_again() const { return sent_is_current_; }
  void sign_again(MutableBytes packet) const {
    std::memcpy(packet.last(kMaxAuthSize).data(), sent_.data(), kMaxAuthSize);
  }
  /// For those that number each packet. The caller adds any digest, and then calls note_sent().
  std::uint64_t next_section_head() const {
    const std::uint64_t size = kSectionHeadSize + digest_size(type());
    return static_cast<std::uint64_t>(type()) | size << 8U | std::uint64_t{keys_->sending().id} << 16U |
           std::uint64_t{swap_bytes(sent_sequence_ + 1)} << 32U;
  }
  void note_sent() { ++sent_sequence_; }
  const Keyring& keys() const { return *keys_; }
  AuthType type() const { return keys_->type; }

  /// `packet` has passed decode() with the A bit set, and is cut to its Length field.
  /// `repeats` says that its mandatory section equals that of the last packet accepted.
  DropReason verify(Bytes packet, bool repeats);

  // Short cuts of verify(), for a packet that `repeats`.
  /// Whether its section repeats too, so that verify() would accept it and change nothing.
  bool has_just_accepted(Bytes packet) const {
    return accepted_is_current_ && secrets_equal<kMaxAuthSize>(packet.last(kMaxAuthSize), accepted_);
  }
  /// The key of a meticulous packet that has only its digest left to check, or null.
  const Key* key_to_hash(Bytes packet) const {
    const Bytes section = packet.subspan(kControlSize);
    const bool usual = is_meticulous(type()) && section[0] == static_cast<std::uint8_t>(type()) &&
                       section.size() == kSectionHeadSize + digest_size(type()) &&
                       section[1] == section.size();
    return usual && is_in_window(packet) ? keys_->find(section[2]) : nullptr;
  }
  /// For such a packet. If it returns false, it has changed nothing.
  bool accept_hashed(Bytes packet, const Digest& digest) {
    const Bytes theirs = packet.subspan(kControlSize + kSectionHeadSize);
    const bool right =
        is_sha1(type()) ? secrets_equal<20>(theirs, digest) : secrets_equal<16>(theirs, digest);
    if (!right || !is_in_window(packet)) return false;
    missed_ = static_cast<std::uint16_t>(sequence_in(packet) - received_sequence_ - 1);
    received_sequence_ = sequence_in(packet);
    return true;
  }

  /// Whether verify() would refuse its sequence number. It does no hashing.
  bool is_out_of_sequence(Bytes packet) const;
  bool hashes_each_packet() const { return is_meticulous(keys_->type); }
  /// How many packets were lost before the one that verify() last accepted (RFC 9978 6.1).
  unsigned take_missed() { return std::exchange(missed_, 0); }
  /// Sets bfd.AuthSeqKnown to zero.
  void forget_sequence() { sequence_known_ = accepted_is_current_ = false; }

 private:
  /// The end of a packet, which has its whole section however long that is.
  using Tail = std::array<std::uint8_t, kMaxAuthSize>;

  static std::uint32_t sequence_in(Bytes packet) { return load_be<std::uint32_t>(packet, kControlSize + 4); }
  /// RFC 5880 6.7.3
  bool is_in_window(Bytes packet) const {
    const std::uint32_t ahead = sequence_in(packet) - received_sequence_;
    return sequence_known_ && ahead <= 3U * packet[2] && (ahead != 0 || !is_meticulous(type()));
  }
  DropReason verify_keyed(Bytes packet, const Key& key, bool repeats);
  DropReason verify_null(Bytes packet);
  void keep_accepted(Bytes packet);

  // The types that are not meticulous repeat their section, and then need only these, in one cache line.
  Tail sent_{};
  Tail accepted_{};
  bool sent_is_current_ = false;
  bool accepted_is_current_ = false;

  const Keyring* keys_ = nullptr;
  std::uint32_t sent_sequence_;
  std::uint32_t received_sequence_ = 0;
  std::uint16_t missed_ = 0;
  bool sequence_known_ = false;
};

}  // namespace bfdx
