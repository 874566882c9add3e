// Two daemons with random sessions, under random faults.
#include <set>

#include "tests/sim/pairs.h"

namespace bfdx::test {
namespace {

/// Loses a share of each flow's packets, but never two within three of each other.
std::function<bool(const Sent&)> isolated_loss(World& world) {
  return [&world, since_loss = std::map<std::pair<IpAddress, int>, int>{}](const Sent& sent) mutable {
    int& count = since_loss[{sent.envelope.source, sent.envelope.destination_port}];
    const bool lose = ++count > 3 && world.chance(0.2);
    if (lose) count = 0;
    return lose;
  };
}

TEST(Property, NoDownWhilePacketsArriveInTime) {
  for_each_seed(30, [](World& world) {
    Pairs pairs{world, {.least_multiplier = 6}};
    ASSERT_NO_FATAL_FAILURE(pairs.settle());
    // Enough to reorder packets, and not enough to starve a detection time.
    for (Impairments& link : world.link)
      link = {.duplication = 0.1, .extra_delay = 450us, .drop = isolated_loss(world)};
    for (int round = 0; round < 10; ++round) {
      pairs.nodes[pairs.any_end()]->steering += 1;
      world.run_for(20ms);
    }
    pairs.expect_no_down();
  });
}

TEST(Property, NoDownWhileBothEndsAreRetunedOverEachOther) {
  for_each_seed(30, [](World& world) {
    Pairs pairs{world, {.least_multiplier = 4}};
    ASSERT_NO_FATAL_FAILURE(pairs.settle());
    // Every second Final is lost where no one's detection depends on it.
    for (Impairments& link : world.link) {
      link = {.duplication = 0.1,
              .delay = world.between(1us, 200us),
              .drop = [&world, lost = std::set<IpAddress>{}](const Sent& sent) mutable {
                if (!sent.packet.final || lost.erase(sent.envelope.source) != 0 || world.chance(0.5))
                  return false;
                return lost.insert(sent.envelope.source).second;
              }};
    }
    for (int change = 0; change < 100; ++change) {
      pairs.retune(pairs.any_end(), pairs.any_slot());
      world.run_for(world.between(0us, 3ms));
    }
    ASSERT_NO_FATAL_FAILURE(pairs.settle());
    pairs.expect_no_down();
  });
}

TEST(Property, DownComesWithinOneTickOfTheDetectionTimePlusTheGraceUsed) {
  for_each_seed(40, [](World& world) {
    Pairs pairs{world, {.shortest = 50us, .least_multiplier = 3, .echo = false, .demand = false}};
    ASSERT_NO_FATAL_FAILURE(pairs.settle());
    world.run_for(10ms);
    pairs.expect_no_down();
    Node& node = *pairs.nodes[0];
    std::vector<Duration> detection(pairs.specs[0].size());
    for (Slot slot = 0; slot < detection.size(); ++slot) detection[slot] = node.status(slot).detection_time;

    const Instant cut = world.now();
    world.link[1].loss = 1;
    world.run_for(20us);
    const Duration stall = world.chance(0.5) ? world.between(60us, 5ms) : 0s;
    for (WorkerId worker = 0; stall != 0s && worker < node.fabric.options.workers; ++worker)
      node.stall(stall, worker);
    world.run_for(20ms);

    for (Slot slot = 0; slot < detection.size(); ++slot) {
      Instant arrived{};
      for (const Sent& sent : pairs.control_of(1, slot, cut - 5ms))
        arrived = sent.arrives == kNever ? arrived : sent.arrives;
      const DownRecord down = node.status(slot).last_down;
      ASSERT_EQ(down.diag, Diag::DetectionExpired);
      // A spinning worker may have read its clock a little before the stall began.
      const Duration interval = detection[slot] / pairs.specs[1][slot].settings.multiplier;
      const Duration in_last_interval = cut + 20us + stall - (arrived + detection[slot] - interval);
      EXPECT_GE(down.grace_used, std::min(stall, in_last_interval) - 45us);
      EXPECT_LE(down.grace_used, std::max<Duration>(in_last_interval + 45us, 0s));
      EXPECT_LE(down.grace_used, stall == 0s ? 0s : stall + 45us);
      const Duration late = down.at - arrived - detection[slot] - down.grace_used;
      EXPECT_GE(late.count(), 0) << slot;
      EXPECT_LE(late.count(), World::kLateness.count()) << slot;
    }
  });
}

TEST(Property, StallsWithinTheGraceCauseNoDownWithBothEndsOnOneWorker) {
  for_each_seed(20, [](World& world) {
    Node& node = world.start(0, {.poll = world.chance(0.5) ? PollMode::Busy : PollMode::Adaptive});
    world.loop_back();
    constexpr Slot kSessions = 200;
    for (Slot slot = 0; slot < kSessions; ++slot) {
      const Interval echo = slot / 2 % 4 == 0 ? 500us : 0us;
      SessionSpec spec{{.tx = 500us, .rx = 500us, .echo_tx = echo, .echo_rx = echo},
                       nullptr,
                       path_from(static_cast<int>(slot % 2), slot / 2)};
      spec.path.port = slot % 2;
      node.open(spec);
    }
    world.run_for(5ms);
    for (int i = 0; i < 10; ++i) {
      const Duration stall = world.between(10us, world.chance(0.5) ? 2ms : 240ms);
      node.stall(stall, 0, static_cast<int>(world.between(0, 5)));
      world.run_for(stall + 1500us);
    }
    for (Slot slot = 0; slot < kSessions; ++slot) {
      ASSERT_EQ(std::pair(node.status(slot).state, node.status(slot).down_count), std::pair(State::Up, 0U))
          << slot;
    }
  });
}

TEST(Property, BothEndsReturnToUpAfterAnything) {
  for_each_seed(30, [](World& world) {
    Pairs pairs{world, {.shortest = 2ms}};
    for (int step = 0; step < 30; ++step) {
      const int end = pairs.any_end();
      const Slot slot = pairs.any_slot();
      switch (world.between(0, 5)) {
        case 0: pairs.restart(end); break;
        case 1: pairs.retune(end, slot); break;
        case 2:
          pairs.nodes[end]->stall(world.between(1ms, 600ms), pairs.any_worker(),
                                  static_cast<int>(world.between(0, 3)));
          break;
        case 3: pairs.nodes[end]->steering += 1; break;
        case 4:
          pairs.specs[end][slot].settings.shutdown = true;
          pairs.nodes[end]->dispatcher.update(slot, pairs.specs[end][slot]);
          break;
        default:
          world.link[end] = {.loss = static_cast<double>(world.between(0, 4)) / 4,
                             .duplication = 0.2,
                             .extra_delay = world.between(0ms, 20ms)};
      }
      world.run_for(world.between(0ms, 100ms));
    }
    world.link = {};
    for (const int end : {0, 1}) {
      for (Slot slot = 0; slot < pairs.specs[end].size(); ++slot) {
        pairs.specs[end][slot].settings.shutdown = false;
        pairs.nodes[end]->dispatcher.update(slot, pairs.specs[end][slot]);
      }
    }
    pairs.settle(40s);
  });
}

TEST(Property, EveryGapIsWithinTheJitterBounds) {
  for_each_seed(30, [](World& world) {
    Pairs pairs{
        world,
        {.shortest = world.chance(0.5) ? 50us : 1ms, .least_multiplier = 1, .echo = false, .demand = false}};
    ASSERT_NO_FATAL_FAILURE(pairs.settle());
    world.run_for(10ms);
    const Instant start = world.now();
    pairs.nodes[0]->steering += 1;
    world.run_for(100ms);
    pairs.all([&](int end, Slot slot, const SessionStatus& status) {
      expect_gaps(pairs.control_of(end, slot, start), status.tx_interval,
                  pairs.specs[end][slot].settings.multiplier == 1 ? 90 : 100);
      return true;
    });
  });
}

TEST(Property, SlowSessionsOfAnAdaptiveWorkerShareWakeUpsWithinTheJitterBounds) {
  World world;
  Pairs pairs{world,
              {.sessions = 100, .shortest = 300ms, .least_multiplier = 1, .echo = false, .demand = false}};
  ASSERT_NO_FATAL_FAILURE(pairs.settle());
  world.run_for(5s);
  const Instant start = world.now();
  world.run_for(20s);
  pairs.all([&](int end, Slot slot, const SessionStatus& status) {
    expect_gaps(pairs.control_of(end, slot, start), status.tx_interval,
                pairs.specs[end][slot].settings.multiplier == 1 ? 90 : 100);
    return true;
  });
  std::set<std::int64_t> moments;
  for (const Sent& sent : world.control_from(0, start)) moments.insert(sent.at.time_since_epoch() / 1ms);
  EXPECT_LT(moments.size(), 20s / 16ms);
  EXPECT_LT(moments.size(), world.control_from(0, start).size() * 2 / 3);
}

TEST(Property, AFastSessionKeepsItsRateUntilThePeerAcceptsASlowOne) {
  World world;
  Pairs pairs{world, {.sessions = 1, .echo = false, .demand = false}};
  ASSERT_NO_FATAL_FAILURE(pairs.settle());
  world.run_for(100ms);
  world.link[1].drop = [](const Sent& sent) { return sent.packet.final; };
  SessionSpec slow = pairs.specs[0][0];
  slow.settings.tx = slow.settings.rx = 1s;
  const Interval fast = pairs.nodes[0]->status().tx_interval;
  const Instant start = world.now();
  pairs.nodes[0]->dispatcher.update(0, slow);
  world.run_for(300ms);
  expect_gaps(pairs.control_of(0, 0, start), fast);
}

TEST(Property, NoStateChangeIsLostWhenTheEventRingOverflows) {
  for_each_seed(20, [](World& world) {
    Pairs pairs{
        world,
        {.sessions = 24, .shortest = 2ms, .echo = false, .demand = false, .auth = false, .event_ring = 2}};
    Node& node = *pairs.nodes[0];
    for (int round = 0; round < 4; ++round) {
      ASSERT_NO_FATAL_FAILURE(pairs.settle());
      node.control_frozen = round == 0 || world.chance(0.7);
      world.link[1].loss = 1;
      world.run_for(world.between(10ms, 100ms));
      world.link[1].loss = 0;
    }
    world.run_for(world.between(0ms, 1500ms));
    node.control_frozen = false;
    world.run_for(10ms);

    std::uint64_t delayed = 0;
    for (const auto& mailbox : node.fabric.mailboxes) delayed += mailbox->record.events_delayed.get();
    EXPECT_GT(delayed, 0);
    for (Slot slot = 0; slot < pairs.specs[0].size(); ++slot) {
      State state = State::Down;
      std::uint32_t ups = 0;
      std::uint32_t failures = 0;
      for (const Event& event : node.changes(slot)) {
        ASSERT_NE(event.state, state);
        ups += event.state == State::Up ? 1 : 0;
        failures += state == State::Up && !event.down.administrative && event.diag != Diag::None ? 1 : 0;
        state = event.state;
      }
      const SessionStatus status = node.status(slot);
      EXPECT_EQ(std::tuple(state, ups, failures),
                std::tuple(status.state, status.up_count, status.down_count))
          << slot;
    }
  });
}

TEST(Property, ShuttingSessionsFailsNoneEvenIfEachFirstAdminDownIsLost) {
  for_each_seed(12, [](World& world) {
    Pairs pairs{world, {.sessions = 300, .shortest = 10ms, .least_multiplier = 3, .demand = false}};
    ASSERT_NO_FATAL_FAILURE(pairs.settle());
    const int end = pairs.any_end();
    world.link[end].drop = [seen = std::set<IpAddress>{}](const Sent& sent) mutable {
      return !sent.is_echo() && sent.packet.state == State::AdminDown &&
             seen.insert(sent.envelope.source).second;
    };
    for (Slot slot = 0; slot < 300; ++slot) {
      pairs.specs[end][slot].settings.shutdown = true;
      slot % 2 == 0 ? pairs.nodes[end]->dispatcher.update(slot, pairs.specs[end][slot])
                    : pairs.nodes[end]->dispatcher.close(slot, command::Farewell::Full);
    }
    world.run_for(1100ms);
    for (Slot slot = 0; slot < 300; ++slot) {
      const DownRecord down = pairs.nodes[1 - end]->status(slot).last_down;
      ASSERT_TRUE(down.administrative)
          << slot << " of end " << 1 - end << ", " << name_of(down.diag) << " after\n"
          << pairs.history(slot, down);
    }
    EXPECT_EQ(pairs.nodes[end]->dispatcher.live(), 150);
  });
}

/// Eight workers receive from a single one.
struct Steered {
  explicit Steered(World& where) : world{where} {
    for (Slot slot = 0; slot < kSessions; ++slot) {
      node.open({.settings = {.tx = 1s, .rx = 1ms}, .path = path_from(0, slot)}, 0);
      peer.open({.settings = {.tx = 1ms, .rx = 1s}, .path = path_from(1, slot)});
    }
  }

  std::uint64_t handed_off() const {
    std::uint64_t total = 0;
    for (const auto& mailbox : node.fabric.mailboxes) total += mailbox->record.handed_off.get();
    return total;
  }

  static constexpr Slot kSessions = 64;
  World& world;
  Node& node = world.start(0, {.workers = 8, .poll = PollMode::Adaptive});
  Node& peer = world.start(1);
};

TEST(Property, SessionsSettleOnTheWorkerThatReceivesThem) {
  for_each_seed(5, [](World& world) {
    Steered test{world};
    for (int round = 0; round < 3; ++round) {
      const std::uint64_t before = test.handed_off();
      test.node.steering += 1;
      world.run_for(30ms);
      const std::uint64_t settled = test.handed_off();
      EXPECT_GT(settled, before);
      world.run_for(30ms);
      EXPECT_EQ(test.handed_off(), settled);
    }
    std::uint64_t sessions = 0;
    for (WorkerId worker = 0; worker < 8; ++worker) sessions += test.node.record(worker).sessions.get();
    EXPECT_EQ(sessions, Steered::kSessions);
    for (Slot slot = 0; slot < Steered::kSessions; ++slot) {
      EXPECT_EQ(test.node.status(slot).down_count + test.peer.status(slot).down_count, 0);
    }
  });
}

TEST(Property, AStallOfTheWorkerThatHandsOverCausesNoDown) {
  for_each_seed(5, [](World& world) {
    Steered test{world};
    world.run_for(2ms);
    test.node.control_frozen = true;  // So that the sessions stay where they are.
    world.run_for(10ms);
    for (WorkerId worker = 1; worker < 8; ++worker) test.node.stall(world.between(5ms, 20ms), worker);
    world.run_for(30ms);
    EXPECT_GT(test.node.record(0).grace_uses.get(), 0);
    for (Slot slot = 0; slot < Steered::kSessions; ++slot) {
      EXPECT_EQ(std::pair(test.node.status(slot).state, test.node.status(slot).down_count),
                std::pair(State::Up, 0U));
    }
  });
}

}  // namespace
}  // namespace bfdx::test
