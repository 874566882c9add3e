#pragma once

#include "mibexport/table/value.h"

namespace bfdx::mib {

inline constexpr SubId kIpv6z = 4;

/// An InetAddressType and an InetAddress (RFC 4001). Its order is that of an index.
class Inet {
 public:
  /// `zone` is an ifindex. It counts only for a link-local address, or for an IPv6 one that is not yet known.
  Inet(const IpAddress& address, std::uint32_t zone) : address_{address} {
    const bool scoped = address.is_link_local() || (address.family() == Family::V6 && !address.is_unicast());
    zone_ = scoped ? zone : 0;
    type_ = zone_ != 0 ? kIpv6z : static_cast<SubId>(address.family());
  }

  SubId type() const { return type_; }
  std::string octets() const {
    std::string all{address_.bytes().begin(), address_.bytes().end()};
    for (int shift = 24; zone_ != 0 && shift >= 0; shift -= 8) all += static_cast<char>(zone_ >> shift);
    return all;
  }
  Oid index() const {
    if (zone_ == 0) return Oid{}.add_inet(address_);
    return Oid{kIpv6z, 20}
        .add_fixed(address_.bytes())
        .add(Oid{zone_ >> 24, (zone_ >> 16) & 0xff, (zone_ >> 8) & 0xff, zone_ & 0xff});
  }

  auto operator<=>(const Inet&) const = default;

 private:
  SubId type_;
  IpAddress address_;
  std::uint32_t zone_;
};

}  // namespace bfdx::mib
