#include <gtest/gtest.h>

#include "dataplane/port/host_shaper.h"
#include "tests/support/frames.h"

namespace bfdx::test {
namespace {

Frame ethernet(const std::string& rest, std::size_t size = 100) {
  Frame frame = from_hex("020000000002020000000001" + rest);
  frame.resize(size);
  return frame;
}

std::string ipv4(const std::string& tos, const std::string& protocol) {
  return "080045" + tos + "000000000000ff" + protocol + std::string(20, '0');
}

std::string ipv6(const std::string& next) { return "86dd600000000000" + next + std::string(66, '0'); }

TEST(RoutingTraffic, IsToldFromTheRest) {
  for (const std::string& rest :
       {std::string{"0806"}, std::string{"8809"}, std::string{"0040fefe"}, ipv4("00", "59"),
        ipv4("00", "06") + "00b3c000", "88a800018100000a" + ipv4("00", "06") + "c00000b3",
        ipv4("00", "11") + "02860286", ipv4("c0", "01"), ipv6("3a") + "87", ipv6("70")})
    EXPECT_TRUE(is_routing_traffic(ethernet(rest))) << rest;
  for (const std::string& rest : {std::string{"88b5"}, ipv4("00", "01"), ipv4("b8", "11") + "c00013c4",
                                  ipv4("00", "06") + "c00001bb", ipv6("3a") + "80"})
    EXPECT_FALSE(is_routing_traffic(ethernet(rest))) << rest;
  for (std::size_t size = 0; size < 42; ++size)
    EXPECT_FALSE(is_routing_traffic(ethernet("8100000a" + ipv4("00", "06") + "00b3", size))) << size;
}

TEST(HostShaper, HoldsTheRateAndLetsARoutingFrameOvertakeAFullQueue) {
  HostShaper shaper{9216};
  FrameRing out{1 << 17, 9216};
  std::size_t bytes = 0;
  std::vector<Duration> waits;
  Instant offered_at{};
  for (Instant now{1s}; now < Instant{2s}; now += 10us) {
    while (shaper.offer(ethernet("88b5", 9000))) {
    }
    if (now.time_since_epoch() % 100ms == 50ms) {
      ASSERT_TRUE(shaper.offer(ethernet("0806")));
      offered_at = now;
    }
    EXPECT_GT(shaper.release(out, 200, now), now);
    for (; !out.empty(); out.pop()) {
      bytes += out.front().frame.size();
      if (out.front().frame.size() == 100) waits.push_back(now - offered_at);
    }
  }
  EXPECT_NEAR(static_cast<double>(bytes), 25e6, 50e3);
  ASSERT_EQ(waits.size(), 10);
  EXPECT_LE(std::ranges::max(waits), 370us) << "the time of one jumbo frame";
}

}  // namespace
}  // namespace bfdx::test
