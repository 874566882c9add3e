// So many sessions that their timers fire in long batches, and their digests fill the lanes.
#include <gtest/gtest.h>

#include <map>
#include <set>

#include "tests/sim/scripted_peer.h"

namespace bfdx::test {
namespace {

struct CrowdKind {
  AuthType auth = AuthType::None;
  bool echo = false;
};

class Crowd : public testing::TestWithParam<CrowdKind> {
 protected:
  static constexpr unsigned kSessions = 600;

  static Interval interval_of(unsigned number) { return number % 10 == 0 ? 600us : 500us; }

  void SetUp() override {
    const auto [auth, echo] = GetParam();
    for (const int end : {0, 1}) {
      nodes.at(end) = &world.start(end, {.capacity = 1024});
      for (unsigned number = 0; number < kSessions; ++number) {
        const Interval interval = interval_of(number);
        const Interval echoes = echo ? interval : Interval{};
        SessionSpec spec{.settings = {.tx = interval, .rx = interval, .echo_tx = echoes, .echo_rx = echoes},
                         .keys = keyring(auth, {{number % 256, "key " + std::to_string(number)}}),
                         .path = path_from(end, number, number % 3 == 0 ? Family::V6 : Family::V4)};
        spec.path.vlan = number % 4 == 0 ? 10 : 0;
        nodes.at(end)->open(spec);
      }
    }
    world.run_for(20ms);
  }

  /// Each finds some two dozen timers due.
  void run_in_long_passes(Duration time) {
    for (const Instant end = world.now() + time; world.now() < end; world.run_for(20us)) {
      for (Node* node : nodes) node->stall(18us);
    }
  }

  World world;
  std::array<Node*, 2> nodes{};
};

TEST_P(Crowd, StaysOnTheFastPathsWithEachGapDrawnFromItsWindow) {
  run_in_long_passes(5ms);
  const Instant start = world.now();
  const std::uint64_t parsed_before = nodes[1]->record().parsed_fully.get();
  run_in_long_passes(20ms);

  // With echo, a rare control packet still ends a Poll Sequence.
  EXPECT_LE(nodes[1]->record().parsed_fully.get() - parsed_before, GetParam().echo ? kSessions / 10 : 0);
  std::map<IpAddress, std::vector<Sent>> by_session;
  for (const Sent& sent : GetParam().echo ? world.echoes_from(0, start) : world.control_from(0, start)) {
    if (sent.envelope.ttl == kMaxTtl) by_session[sent.envelope.source].push_back(sent);
  }
  for (unsigned number = 0; number < kSessions; ++number) {
    const SessionView view = nodes[1]->view(number);
    ASSERT_EQ(
        std::tuple(view.status().state, view.status().down_count, view.record->control_drops.count.get(),
                   view.record->echo_drops.count.get(), view.quality->lost.get()),
        std::tuple(State::Up, 0U, 0U, 0U, 0U));
    const std::vector<Sent>& sent =
        by_session[address_of(0, number, number % 3 == 0 ? Family::V6 : Family::V4)];
    ASSERT_GT(sent.size(), 30);
    expect_gaps(sent, interval_of(number));
    std::set<Duration> gaps;
    for (std::size_t i = 1; i < sent.size(); ++i) gaps.insert(sent[i].at - sent[i - 1].at);
    EXPECT_GT(*gaps.rbegin() - *gaps.begin(), interval_of(number) / 12);
  }
}

INSTANTIATE_TEST_SUITE_P(Kinds, Crowd,
                         testing::Values(CrowdKind{}, CrowdKind{.echo = true}, CrowdKind{AuthType::Simple},
                                         CrowdKind{AuthType::Sha1}, CrowdKind{AuthType::MeticulousMd5},
                                         CrowdKind{AuthType::MeticulousSha1}, CrowdKind{AuthType::Null}));

}  // namespace
}  // namespace bfdx::test
