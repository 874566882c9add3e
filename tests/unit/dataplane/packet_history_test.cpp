#include "dataplane/status/packet_history.h"

#include <gtest/gtest.h>

namespace bfdx::test {
namespace {

TEST(PacketHistory, KeepsEveryFieldAndTimeOfTheLastPacketsThatDiffer) {
  PacketHistory history{};
  std::vector<PacketHistory::Entry> noted;
  Instant at{1h};
  for (unsigned n = 0; n < 40; ++n) {
    const auto bit = [n](unsigned shift) { return (n >> shift & 1U) != 0; };
    const ControlPacket packet{.diag = static_cast<Diag>(n % 32),
                               .state = static_cast<State>(n % 4),
                               .poll = bit(1),
                               .final = bit(2),
                               .control_plane_independent = bit(3),
                               .demand = bit(4),
                               .multiplier = static_cast<std::uint8_t>(255 - n),
                               .desired_min_tx = Interval{UINT32_MAX - n},
                               .required_min_rx = Interval{n},
                               .required_min_echo_rx = Interval{UINT32_MAX - 2 * n}};
    // Some come after years Up.
    at += n % 5 == 0 ? Duration{24h * 1000 + 7ms} : n % 5 == 1 ? Duration{24h * 100 + 1us} : n * 1us;
    noted.push_back({at, n % 3 == 0 ? Direction::Sent : Direction::Received, packet});
    for (const Duration later : {0s, 1s}) history.note(noted.back().direction, packet, at + later);

    const std::vector<PacketHistory::Entry> read = history.read();
    ASSERT_EQ(read.size(), std::min(noted.size(), PacketHistory::kKept));
    for (std::size_t i = 0; i < read.size(); ++i) {
      const PacketHistory::Entry& wanted = noted[noted.size() - read.size() + i];
      EXPECT_TRUE(read[i].at == wanted.at && read[i].direction == wanted.direction &&
                  read[i].packet == wanted.packet)
          << "entry " << i << " after packet " << n;
    }
  }
}

}  // namespace
}  // namespace bfdx::test
