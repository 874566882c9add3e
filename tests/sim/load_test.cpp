// Workers whose frames take time: the budget, and crowds of failures.
#include <gtest/gtest.h>

#include "tests/sim/world.h"

namespace bfdx::test {
namespace {

/// Our daemon's frames go through a kernel. The peer's are free, and it has no stall grace.
struct Loaded {
  Loaded(World& where, Duration send_cost) : world{where} {
    world.kernel_backed = true;
    ours = &world.start(0, {.capacity = 8192});
    theirs = &world.start(1, {.capacity = 8192, .stall_grace = 0s});
    set_cost(send_cost);
  }

  void set_cost(Duration send_cost) const {
    ours->send_cost = send_cost;
    ours->receive_cost = send_cost / 8;
  }

  void add(Interval interval) {
    const SessionSettings settings{.tx = interval, .rx = interval};
    const unsigned number = made++;
    slots.emplace_back(ours->open({.settings = settings, .path = path_from(0, number)}),
                       theirs->open({.settings = settings, .path = path_from(1, number)}));
  }

  void remove(std::size_t position) {
    ours->dispatcher.close(slots[position].first, command::Farewell::Full);
    slots.erase(slots.begin() + static_cast<std::ptrdiff_t>(position));
  }

  void run_for(Duration time) const {
    for (const Instant end = world.now() + time; world.now() < end;) {
      world.capture.clear();
      ours->dispatcher.balance(world.now());
      world.run_for(50ms);
    }
  }

  std::size_t failures() const {
    const auto failed = [](const Event& event) {
      return event.down.at != Instant{} && !event.down.administrative;
    };
    return std::ranges::count_if(ours->events, failed) + std::ranges::count_if(theirs->events, failed);
  }

  World& world;
  Node* ours;
  Node* theirs;
  std::vector<std::pair<Slot, Slot>> slots;
  unsigned made = 0;
};

TEST(Load, WithoutABudgetTooManySessionsTakeOthersDown) {
  World world;
  Loaded test{world, 3us};
  for (int i = 0; i < 1500; ++i) test.add(1ms);
  test.run_for(300ms);
  EXPECT_GT(test.failures(), 0);
}

TEST(Load, TheBudgetHoldsUnderRandomCostsAdditionsAndRemovals) {
  for_each_seed(3, [](World& world) {
    Duration cost = world.between(2500ns, 4500ns);
    Loaded test{world, cost};
    const Budget& budget = test.ours->dispatcher.budget();
    test.ours->dispatcher.limit_load(80);
    test.add(2ms);
    for (int step = 0; step < 8; ++step) {
      for (auto count = step == 0 ? 3000 : world.between(0, 300); count != 0; --count)
        test.add(world.chance(0.5) ? 1ms : 4ms);
      for (auto count = world.between(0, 100); count != 0; --count)
        test.remove(world.between(1, std::ssize(test.slots) / (world.chance(0.5) ? 8 : 1) - 1));
      cost = cost * world.between(85, 122) / 100;
      test.set_cost(cost);
      test.run_for(400ms);
      EXPECT_EQ(budget.slowed_to(0), 0us);
    }
    test.run_for(1500ms);
    EXPECT_EQ(test.failures(), 0);

    const QueueRecord& queue = test.ours->record().queues[0];
    const auto spent = [&] { return cost * queue.sent.get() + cost / 8 * queue.received.get(); };
    const auto before = spent();
    test.run_for(200ms);
    const double true_load = std::chrono::duration<double>{spent() - before} / 200ms;
    EXPECT_NEAR(static_cast<double>(test.ours->record().load_percent.get()), 100 * true_load, 10);
    EXPECT_GT(true_load, 0.5);
    EXPECT_LT(true_load, 0.91);
    EXPECT_GT(budget.slowed(), 1000);
    for (const auto& [our_slot, their_slot] : test.slots) {
      const SessionStatus status = test.ours->status(our_slot);
      ASSERT_EQ(status.state, State::Up);
      // A gap from before the last change of timers is forgotten.
      ASSERT_LT(test.theirs->view(their_slot).received->longest_gap.get(), status.tx_interval * 5 / 4 + 1ms);
    }
  });
}

TEST(Load, InAMassFailureVerdictsComeFirstAndSurvivorsStayOnTime) {
  World world;
  Loaded test{world, 2us};
  constexpr unsigned kCut = 1000;
  for (unsigned i = 0; i < 2 * kCut; ++i) test.add(8ms);
  test.run_for(1500ms);
  world.link[1].drop = [](const Sent& sent) { return sent.envelope.source < address_of(0, kCut); };
  // Frames that come late, and all together, give all of these one deadline.
  test.ours->stall(8ms);
  test.ours->fabric.mailboxes[0]->stall_grace.set(0s);
  for (const Sent& sent : world.control_from(1, world.now() - 8ms))
    world.inject(0, frame_of(sent.envelope, sent.payload));
  world.run_for(20ms);
  for (Slot slot = kCut; slot < 2 * kCut; ++slot)
    test.theirs->fabric.store.hot(slot).received.longest_gap.set({});
  test.run_for(200ms);
  for (Slot slot = 0; slot < kCut; ++slot) {
    ASSERT_EQ(test.ours->status(slot).last_down.diag, Diag::DetectionExpired);
    ASSERT_LT(test.ours->status(slot).last_down.silence, 24ms + 400us);
    ASSERT_EQ(test.theirs->status(slot).down_count, 1);
  }

  world.link[1].drop = {};
  test.run_for(2s);
  for (Slot slot = 0; slot < 2 * kCut; ++slot) {
    ASSERT_EQ(test.ours->status(slot).detection_time, 24ms);
    if (slot >= kCut) {
      ASSERT_LT(test.theirs->view(slot).received->longest_gap.get(), 8ms + 200us);
    }
  }
}

}  // namespace
}  // namespace bfdx::test
