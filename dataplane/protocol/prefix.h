#pragma once

#include <algorithm>
#include <vector>

#include "dataplane/protocol/address.h"

namespace bfdx {

/// In the form that is quickest to match.
class IpPrefix {
 public:
  IpPrefix(const IpAddress& network, unsigned length) : network_{network.masked(length)}, length_{length} {
    for (unsigned bit = 0; bit < length; ++bit) mask_[bit / 8] |= 0x80U >> (bit % 8);
  }

  const IpAddress& network() const { return network_; }
  unsigned length() const { return length_; }

  [[gnu::always_inline]] bool contains(Bytes address) const {
    const auto differs = [&]<typename Word>(Word /*type*/, std::size_t at) {
      return ((load_raw<Word>(address, at) ^ load_raw<Word>(network_.padded(), at)) &
              load_raw<Word>(mask_, at)) != 0;
    };
    if (address.size() == 4) return network_.family() == Family::V4 && !differs(std::uint32_t{}, 0);
    return network_.family() == Family::V6 && !differs(std::uint64_t{}, 0) && !differs(std::uint64_t{}, 8);
  }

  bool operator==(const IpPrefix&) const = default;

 private:
  IpAddress network_;
  unsigned length_;
  std::array<std::uint8_t, 16> mask_{};
};

[[gnu::always_inline]] inline bool any_contains(const std::vector<IpPrefix>& prefixes, Bytes address) {
  for (const IpPrefix& prefix : prefixes) {
    if (prefix.contains(address)) return true;
  }
  return false;
}

}  // namespace bfdx
