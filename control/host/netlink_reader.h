#pragma once

#include <libmnl/libmnl.h>

#include <algorithm>
#include <string>

#include "dataplane/protocol/address.h"

/// Takes netlink messages apart, whatever their bytes.
namespace bfdx::netlink {

/// `visit` gets each one's type and payload.
void for_each_attribute(Bytes attributes, auto visit) {
  while (attributes.size() >= MNL_ATTR_HDRLEN) {
    const std::size_t size = load_raw<std::uint16_t>(attributes, offsetof(nlattr, nla_len));
    if (size < MNL_ATTR_HDRLEN || size > attributes.size()) return;
    visit(load_raw<std::uint16_t>(attributes, offsetof(nlattr, nla_type)) & NLA_TYPE_MASK,
          attributes.first(size).subspan(MNL_ATTR_HDRLEN));
    attributes = attributes.subspan(std::min<std::size_t>(MNL_ALIGN(size), attributes.size()));
  }
}

/// The payload of the attribute of `type`, or nothing.
inline Bytes attribute(Bytes attributes, int type) {
  Bytes found;
  for_each_attribute(attributes, [&](int each, Bytes payload) {
    if (each == type) found = payload;
  });
  return found;
}

/// Zero if there is none.
template <typename T = std::uint32_t>
T number(Bytes attributes, int type) {
  const Bytes payload = attribute(attributes, type);
  return payload.size() == sizeof(T) ? load_raw<T>(payload, 0) : 0;
}

inline std::string text(Bytes attributes, int type) {
  const Bytes payload = attribute(attributes, type);
  return {payload.begin(), std::ranges::find(payload, 0)};
}

inline MacAddress mac(Bytes attributes, int type) {
  const Bytes payload = attribute(attributes, type);
  return payload.size() == 6 ? MacAddress::from(payload) : MacAddress{};
}

/// Splits a message's body into its fixed header and its attributes.
template <typename Header>
bool split(Bytes body, Header& header, Bytes& attributes) {
  if (body.size() < sizeof header) return false;
  std::memcpy(&header, body.data(), sizeof header);
  attributes = body.subspan(std::min<std::size_t>(MNL_ALIGN(sizeof header), body.size()));
  return true;
}

/// `visit` gets each one's header and body.
void for_each_message(Bytes datagram, auto visit) {
  nlmsghdr header;
  for (Bytes rest; split(datagram, header, rest);) {
    if (header.nlmsg_len < sizeof header || header.nlmsg_len > datagram.size()) return;
    visit(header, rest.first(header.nlmsg_len - sizeof header));
    datagram =
        datagram.subspan(std::min<std::size_t>(MNL_ALIGN(std::size_t{header.nlmsg_len}), datagram.size()));
  }
}

}  // namespace bfdx::netlink
