// The budget against workers that are only arithmetic, so that hours pass in moments.
#include "control/registry/budget.h"

#include <gtest/gtest.h>

#include <random>

#include "control/config/load_forecast.h"

namespace bfdx::test {
namespace {

constexpr Appetite kFast{.tx = 1ms, .rx = 1ms, .port = 0};

class Budgets : public testing::Test {
 protected:
  struct Session {
    WorkerId worker = 0;
    bool up = true;
    bool live = true;
    Interval peer{};
  };

  Budgets() {
    budget.limit_to(80);
    budget.attach(0, 0, true);
    budget.attach(0, 1, false);
    truth.assume_for_port(0, true);
  }

  Slot add(const Appetite& appetite, int count = 1, bool up = true) {
    for (; count != 0; --count) {
      const auto slot = static_cast<Slot>(sessions.size());
      sessions.push_back({.up = up});
      budget.book(slot, 0, appetite);
      budget.note_state(slot, up);
    }
    return static_cast<Slot>(sessions.size() - 1);
  }

  void remove(Slot slot) {
    sessions[slot].live = false;
    budget.cancel(slot);
  }

  Traffic traffic(WorkerId worker) const {
    Traffic rates{};
    for (Slot slot = 0; slot < static_cast<Slot>(sessions.size()); ++slot) {
      const Session& session = sessions[slot];
      if (!session.live || session.worker != worker) continue;
      budget.allowed(slot)
          .at_least(session.up ? session.peer : 1s)
          .each_rate([&](std::size_t kind, double rate) { rates[kind] += rate; });
    }
    return rates;
  }
  double load(WorkerId worker = 0) const { return dearness * truth.of(traffic(worker)); }

  void run_for(Duration time) {
    std::array<Traffic, 2> rates{};
    std::size_t known_at = SIZE_MAX;
    for (const Instant end = now + time; now < end; now += 50ms) {
      if (std::exchange(known_at, retimed) != retimed) rates = {traffic(0), traffic(1)};
      for (const WorkerId worker : {WorkerId{0}, WorkerId{1}}) {
        LoadMeter::Reading& reading = readings[worker];
        const double asked =
            dearness * truth.of(rates[worker]) * std::uniform_real_distribution{1 - noise, 1 + noise}(random);
        peak = std::max(peak, asked);
        reading.at = now;
        reading.busy += std::chrono::duration_cast<Duration>(50ms * std::min(asked, 1.0));
        for (std::size_t kind = 0; kind < work::kKinds; ++kind)
          reading.frames[kind] += rates[worker][kind] / 20 / std::max(asked, 1.0);
        budget.measure(worker, reading);
      }
      budget.balance(now);
    }
  }

  bool slowed(Slot slot) const { return budget.slowed_to(slot) != 0us; }

  std::vector<Session> sessions;
  std::size_t retimed = 0;
  Budget budget{
      2,
      {.retime = [this](Slot) { ++retimed; },
       .move =
           [this](Slot slot, WorkerId to) {
             budget.relocate(slot, sessions[slot].worker = to);
             return true;
           },
       .pace_of_peer =
           [this](Slot slot) { return std::max(sessions[slot].peer, budget.wanted(slot).fastest()); }}};
  WorkCosts truth;
  double dearness = 1;
  double noise = 0.05;
  double peak = 0;
  std::mt19937 random{1};
  std::array<LoadMeter::Reading, 2> readings;
  Instant now{1000s};
};

TEST_F(Budgets, TheFirstComeAreServedAndThenNothingMoves) {
  add(kFast, 3000);
  run_for(10s);
  EXPECT_NEAR(load(), 0.78, 0.05);
  EXPECT_LT(peak, 0.9);
  const auto fast = static_cast<Slot>(3000 - budget.slowed());
  EXPECT_FALSE(slowed(fast - 1));
  EXPECT_TRUE(slowed(fast));
  EXPECT_NE(budget.advice().find("all would fit on 10 workers"), std::string::npos) << budget.advice();

  const std::size_t before = retimed;
  run_for(30s);
  EXPECT_LT(retimed - before, 10) << "only the cheapest moment yet can make room";
  for (Slot slot = 0; slot < 100; ++slot) remove(slot);
  run_for(1s);
  EXPECT_FALSE(slowed(fast + 90));
}

TEST_F(Budgets, DearerPacketsSlowTheLastAndASeesawDoesNotBringThemBack) {
  add(kFast, 320);
  run_for(5s);
  ASSERT_EQ(budget.slowed(), 0);
  for (int step = 0; step < 30; ++step) {
    dearness *= 1.02;
    run_for(50ms);
  }
  EXPECT_LT(peak, 1.05);
  run_for(1s);
  EXPECT_TRUE(!slowed(0) && slowed(319));

  int promotions = 0;
  for (int swing = 0; swing < 60; ++swing) {
    dearness = 1;
    run_for(5s);
    promotions += slowed(319) ? 0 : 1;
    dearness = 1.8;
    run_for(5s);
  }
  EXPECT_LE(promotions, 4) << "the waits are 30, 60, 120 and 240 s";
  dearness = 1;
  run_for(10min);
  EXPECT_EQ(budget.slowed(), 0);
}

TEST_F(Budgets, PortsAndAuthenticationAreMeasuredApart) {
  dearness = 2;
  add(kFast, 60);
  run_for(2s);
  Appetite hashed = kFast;
  hashed.port = 1;
  hashed.auth = AuthType::MeticulousMd5;
  add(hashed, 6000);
  run_for(5s);
  EXPECT_LT(peak, 0.9);
  EXPECT_NEAR(budget.booked(0), load(), 0.05);
  EXPECT_NEAR(load(), 0.78, 0.05);
}

TEST_F(Budgets, AnotherWorkerOfThePortTakesWhatDoesNotFit) {
  budget.attach(1, 0, true);
  add(kFast, 600);
  run_for(5s);
  EXPECT_EQ(budget.slowed(), 0);
  EXPECT_GT(load(1), 0.4);
  EXPECT_LT(peak, 0.9);
}

TEST_F(Budgets, RoomThatIsNotUsedGoesToThoseWhoWouldUseIt) {
  add(kFast, 50, false);
  const Slot with_slow_peer = add(kFast, 50);
  for (Slot slot = 50; slot <= with_slow_peer; ++slot) sessions[slot].peer = 100ms;
  add(kFast, 300);
  run_for(15s);
  for (Slot slot = 50; slot < 400; ++slot) ASSERT_FALSE(slowed(slot)) << slot;
  EXPECT_LE(budget.allowed(with_slow_peer).tx, 100ms);
}

TEST_F(Budgets, AFailedSessionKeepsItsRoomForAMinute) {
  add(kFast, 1000);
  run_for(20s);
  budget.note_state(0, sessions[0].up = false);
  run_for(59s);
  EXPECT_FALSE(slowed(0));
  run_for(2s);
  EXPECT_TRUE(slowed(0));
}

TEST_F(Budgets, AskingForMoreLosesASessionNothing) {
  add({.tx = 20ms, .rx = 20ms, .port = 0}, 3000);
  run_for(5s);
  for (Slot slot = 0; slot < 3000; ++slot) budget.book(slot, 0, kFast);
  run_for(5s);
  EXPECT_EQ(budget.allowed(0).tx, 1ms);
  EXPECT_EQ(budget.allowed(2999).tx, 20ms);
  EXPECT_LT(peak, 0.9);
}

TEST_F(Budgets, WithNoLimitEverySessionHasItsTimers) {
  add(kFast, 3000);
  budget.limit_to(0);
  run_for(1s);
  EXPECT_EQ(budget.slowed(), 0);
  EXPECT_FALSE(slowed(add(kFast)));
}

TEST(Forecast, SaysWhatWouldFit) {
  std::string text = "[[port]]\nname = \"eth0\"\n";
  const auto add = [&](int first, int end) {
    for (int n = first; n < end; ++n)
      text += "[[session]]\npeer = \"2001:db8::" + std::to_string(n) + "\"\ntx = \"500us\"\nrx = \"500us\"\n";
  };
  add(1, 101);
  EXPECT_EQ(forecast_warning(parse_config(text)), "");
  add(101, 501);
  EXPECT_NE(forecast_warning(parse_config(text)).find("on 4 workers, or with intervals 3.1 times"),
            std::string::npos)
      << forecast_warning(parse_config(text));
  EXPECT_EQ(forecast_warning(parse_config("[daemon]\nmax_load = 0\n" + text)), "");
}

}  // namespace
}  // namespace bfdx::test
