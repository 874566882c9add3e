#include <gtest/gtest.h>
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "control/host/host_dump.h"
#include "tests/support/frames.h"

namespace bfdx::test {
namespace {

Frame address_message(std::uint16_t type, const char* local, const char* far_end, std::uint8_t length,
                      std::uint16_t flags = 0) {
  Frame bytes(256);
  nlmsghdr* message = mnl_nlmsg_put_header(bytes.data());
  message->nlmsg_type = type;
  message->nlmsg_flags = flags;
  *static_cast<ifaddrmsg*>(mnl_nlmsg_put_extra_header(message, sizeof(ifaddrmsg))) = {.ifa_prefixlen = length,
                                                                                      .ifa_index = 10};
  for (const auto& [attribute, address] :
       {std::pair{IFA_LOCAL, ip(local)}, std::pair{IFA_ADDRESS, ip(far_end)}})
    mnl_attr_put(message, attribute, address.bytes().size(), address.bytes().data());
  bytes.resize(message->nlmsg_len);
  return bytes;
}

TEST(Netlink, AnAddressStaysUntilItsLastPrefixAndPeerHaveGone) {
  const std::array<std::pair<const char*, std::uint8_t>, 3> forms{
      {{"192.0.2.1", 24}, {"192.0.2.1", 23}, {"192.0.2.2", 24}}};
  HostState host;
  for (const auto& [far_end, length] : forms)
    host.apply(address_message(RTM_NEWADDR, "192.0.2.1", far_end, length));
  for (const auto& [far_end, length] : forms) {
    EXPECT_TRUE(host.has_address(ip("192.0.2.1"), 10, 0));
    EXPECT_EQ(host.addresses.facing(ip("192.0.2.2"), 10), OnLink(10, ip("192.0.2.1")));
    host.apply(address_message(RTM_DELADDR, "192.0.2.1", far_end, length));
  }
  EXPECT_FALSE(host.has_address(ip("192.0.2.1"), 10, 0));
  EXPECT_EQ(host.addresses.facing(ip("192.0.2.2"), 10), std::nullopt);
}

TEST(Netlink, ADumpThatWasInterruptedIsReadAgain) {
  int readings = 0;
  int whole_from = 3;
  const Dumper dumper = [&](Dump dump, const std::function<void(Bytes)>& handle) {
    if (dump.type != RTM_GETADDR) return true;
    const bool whole = ++readings >= whole_from;
    handle(address_message(RTM_NEWADDR, "192.0.2.1", "192.0.2.1", 24, whole ? 0 : NLM_F_DUMP_INTR));
    if (whole) handle(address_message(RTM_NEWADDR, "192.0.2.9", "192.0.2.9", 24));
    return true;
  };
  HostState host;
  EXPECT_TRUE(read_host(dumper, host));
  EXPECT_TRUE(host.addresses.is_on(ip("192.0.2.9"), 10));
  whole_from = INT_MAX;
  EXPECT_FALSE(read_host(dumper, host)) << "the caller must not believe what is missing";
}

}  // namespace
}  // namespace bfdx::test
