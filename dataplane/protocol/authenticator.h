#pragma once

#include <utility>

#include "dataplane/protocol/drop_reason.h"
#include "dataplane/protocol/keyring.h"

namespace bfdx {

inline constexpr std::size_t kMaxAuthSize = 28;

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

  /// `packet` has passed decode() with the A bit set, and is cut to its Length field.
  /// `repeats` says that its mandatory section equals that of the last packet accepted.
  DropReason verify(Bytes packet, bool repeats);
  /// Whether verify() would refuse its sequence number. It does no hashing.
  bool is_out_of_sequence(Bytes packet) const;
  bool hashes_each_packet() const { return is_meticulous(keys_->type); }
  /// How many packets were lost before the one that verify() last accepted (RFC 9978 6.1).
  unsigned take_missed() { return std::exchange(missed_, 0); }
  /// Sets bfd.AuthSeqKnown to zero.
  void forget_sequence() { sequence_known_ = false; }

 private:
  using Section = std::array<std::uint8_t, kMaxAuthSize>;

  DropReason verify_keyed(Bytes packet, const Key& key, bool repeats);
  DropReason verify_null(Bytes packet);

  const Keyring* keys_ = nullptr;
  std::uint32_t sent_sequence_;
  std::uint32_t received_sequence_ = 0;
  // The types that are not meticulous repeat their section, which then needs no hashing.
  Section sent_{};
  Section accepted_{};
  std::uint16_t missed_ = 0;
  bool sent_is_current_ = false;
  bool accepted_is_current_ = false;
  bool sequence_known_ = false;
};

}  // namespace bfdx
