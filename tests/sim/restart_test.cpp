// Sessions over a restart of the daemon at end 0.
#include <set>

#include "dataplane/protocol/restart_timers.h"
#include "tests/sim/pairs.h"

namespace bfdx::test {
namespace {

constexpr Duration kWindow = 4s;

void await_agreement(Pairs& pairs) {
  const auto agreed = [&] {
    return pairs.all([](int end, Slot, const SessionStatus& status) { return end == 1 || status.agreed; });
  };
  pairs.world.run_for(1ms);
  for (const Instant limit = pairs.world.now() + kWindow; !agreed() && pairs.world.now() < limit;)
    pairs.world.run_for(1ms);
  ASSERT_TRUE(agreed());
}

/// The steps of PaceSetter and SessionTable, with no daemon for `absence`, and then no link for `linkless`.
void restart(Pairs& pairs, Duration absence, Duration linkless = {}) {
  std::vector<SessionSpec> specs = pairs.specs[0];
  const auto count = static_cast<Slot>(specs.size());
  for (Slot slot = 0; slot < count; ++slot) {
    specs[slot].settings = stretched(specs[slot].settings, kWindow, pairs.nodes[0]->status(slot).remote);
    pairs.nodes[0]->dispatcher.update(slot, specs[slot]);
  }
  ASSERT_NO_FATAL_FAILURE(await_agreement(pairs));
  pairs.world.run_for(pairs.world.between(0s, 2s));

  std::vector<SessionImage> images(count);
  for (Slot slot = 0; slot < count; ++slot) images[slot] = image_of(pairs.nodes[0]->fabric.store, slot);
  const std::vector<std::uint32_t> uses = pairs.nodes[0]->dispatcher.uses();
  pairs.nodes[0] = &pairs.world.replace(0, absence);
  Dispatcher& dispatcher = pairs.nodes[0]->dispatcher;
  for (Slot slot = 0; slot < count; ++slot)
    ASSERT_EQ(dispatcher.reopen(pairs.any_worker(), specs[slot], images[slot]), slot);
  dispatcher.restore_uses(uses);
  for (Impairments& direction : pairs.world.link) direction.loss = 1;
  pairs.world.run_for(linkless);
  for (Impairments& direction : pairs.world.link) direction.loss = 0;
  if (absence > kWindow) return;
  ASSERT_NO_FATAL_FAILURE(await_agreement(pairs));

  for (Slot slot = 0; slot < count; ++slot) {
    specs[slot] = pairs.specs[0][slot];
    specs[slot].settings.echo_tx = {};
    dispatcher.update(slot, specs[slot]);
  }
  ASSERT_NO_FATAL_FAILURE(await_agreement(pairs));
  for (Slot slot = 0; slot < count; ++slot) dispatcher.update(slot, pairs.specs[0][slot]);
}

TEST(Restart, TheTimersCoverTheWindowAndLittleMore) {
  for (const Duration window : {Duration{2s}, Duration{10500ms}, kLongestRestartWindow}) {
    for (const Interval interval : {Interval{50us}, Interval{7ms}, Interval{1500ms}, Interval{3600s}}) {
      for (const int count : {1, 2, 3, 50, 255}) {
        const auto multiplier = static_cast<std::uint8_t>(count);
        const SessionSettings slow = stretched({.tx = interval, .rx = interval, .multiplier = multiplier},
                                               window, {.multiplier = multiplier});
        EXPECT_GE(Duration{slow.tx} * (slow.multiplier - 1), window);
        EXPECT_GE(Duration{slow.rx} * count, window - 1us);
        EXPECT_LE(Duration{slow.tx} * (slow.multiplier - 1),
                  std::max<Duration>(window + 2s, Duration{interval} * count));
        EXPECT_LE(Duration{slow.rx} * count, std::max<Duration>(window + 255ms, Duration{interval} * count));
      }
    }
  }
}

TEST(Restart, NeitherEndSeesADownWithinTheWindow) {
  for_each_seed(25, [](World& world) {
    Pairs pairs{world, {.shortest = 4ms, .least_multiplier = 1}};
    ASSERT_NO_FATAL_FAILURE(pairs.settle());
    for (const Duration absence : {world.between(0s, kWindow / 2), kWindow - 100ms}) {
      const std::uint64_t sent_before = pairs.nodes[0]->view().control_out();
      ASSERT_NO_FATAL_FAILURE(restart(pairs, absence));
      ASSERT_NO_FATAL_FAILURE(pairs.settle());
      EXPECT_GT(pairs.nodes[0]->view().control_out(), sent_before);
      EXPECT_TRUE(pairs.nodes[0]->changes().empty());
    }
    pairs.expect_no_down();
    for (const Node* node : pairs.nodes) EXPECT_EQ(node->dropped(DropReason::AuthSequence), 0);
    for (Slot slot = 0; slot < pairs.specs[0].size(); ++slot) {
      std::set<std::pair<std::uint32_t, int>> identities;
      for (const Sent& sent : pairs.control_of(0, slot, {}))
        identities.emplace(sent.packet.my_discriminator, sent.envelope.source_port);
      EXPECT_EQ(identities.size(), 1);
    }
  });
}

TEST(Restart, APortThatIsSlowToRegainItsLinkCausesNoDown) {
  for_each_seed(15, [](World& world) {
    Pairs pairs{world, {.shortest = 4ms}};
    ASSERT_NO_FATAL_FAILURE(pairs.settle());
    ASSERT_NO_FATAL_FAILURE(restart(pairs, 200ms, world.between(100ms, kWindow / 2)));
    ASSERT_NO_FATAL_FAILURE(pairs.settle());
    pairs.expect_no_down();
  });
}

TEST(Restart, OneThatOverrunsItsWindowIsOneFailureAtEachEnd) {
  for_each_seed(5, [](World& world) {
    Pairs pairs{world, {.shortest = 4ms, .demand = false}};
    ASSERT_NO_FATAL_FAILURE(pairs.settle());
    ASSERT_NO_FATAL_FAILURE(restart(pairs, 3 * kWindow));
    world.run_for(3 * kWindow);
    EXPECT_TRUE(pairs.all([](int, Slot, const SessionStatus& status) {
      return status.state == State::Up && status.down_count == 1;
    }));
  });
}

TEST(Restart, ASlotThatWasFreeRepeatsNoDiscriminator) {
  World world;
  world.start(1);
  Node* node = &world.start(0, {.capacity = 2});
  std::set<std::uint32_t> seen;
  for (int round = 0; round < 6; ++round) {
    const Slot slot = node->open({.path = path_from(0)});
    EXPECT_TRUE(seen.insert(node->dispatcher.discriminator(slot)).second);
    const std::vector<std::uint32_t> uses = node->dispatcher.uses();
    node = &world.replace(0, 1s);
    node->dispatcher.restore_uses(uses);
  }
}

}  // namespace
}  // namespace bfdx::test
