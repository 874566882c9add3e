#include "dataplane/protocol/address.h"

#include <gtest/gtest.h>

namespace bfdx {
namespace {

IpAddress ip(std::string_view text) { return IpAddress::parse(text).value(); }

TEST(Address, AnySpellingOfAnIpv6AddressIsOneAddress) {
  EXPECT_EQ(ip("2001:DB8:0:0::0001"), ip("2001:db8::1"));
  EXPECT_EQ(to_string(ip("2001:DB8:0:0::0001")), "2001:db8::1");
}

TEST(Address, RefusesWhatIsNoAddress) {
  for (const char* text : {"", "192.0.2", "192.0.2.256", "192.0.2.01", "192.0.2.1/24", "fe80::1%eth0"}) {
    EXPECT_FALSE(IpAddress::parse(text)) << text;
  }
  EXPECT_FALSE(IpAddress::parse(std::string_view{"192.0.2.1\0x", 11}));
}

TEST(Address, KnowsUnicast) {
  for (const char* text : {"0.0.0.0", "127.0.0.1", "224.0.0.5", "255.255.255.255", "::", "::1", "ff02::1"}) {
    EXPECT_FALSE(ip(text).is_unicast()) << text;
  }
  for (const char* text : {"192.0.2.1", "fe80::1", "2001:db8::"}) EXPECT_TRUE(ip(text).is_unicast()) << text;
}

TEST(Address, MatchesPrefixesBitByBit) {
  EXPECT_TRUE(ip("192.0.2.127").in_prefix(ip("192.0.2.0"), 25));
  EXPECT_FALSE(ip("192.0.2.128").in_prefix(ip("192.0.2.0"), 25));
  EXPECT_TRUE(ip("2001:db8::1").in_prefix(ip("2001:db8::1"), 128));
  EXPECT_FALSE(ip("2001:db8::1").in_prefix(ip("0.0.0.0"), 0));
}

TEST(Address, ReadsAndWritesMacs) {
  EXPECT_EQ(to_string(MacAddress::parse("02-00-0A-bb-00-FF").value()), "02:00:0a:bb:00:ff");
  for (const char* text : {"02:00:00:00:00", "02:00:00:00:00:0g", "02.00.00.00.00.00", "2:00:00:00:00:001"}) {
    EXPECT_FALSE(MacAddress::parse(text)) << text;
  }
}

}  // namespace
}  // namespace bfdx
