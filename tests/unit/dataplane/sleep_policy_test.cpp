#include "dataplane/engine/sleep_policy.h"

#include <gtest/gtest.h>

namespace bfdx::test {
namespace {

Duration nap_of(int sessions, Interval interval) {
  SleepPolicy policy;
  for (int i = 0; i < sessions; ++i) policy.add({.tx = interval, .rx = interval});
  return policy.nap();
}

TEST(SleepPolicy, OnlyACrowdNapsAndNeitherItsTimersNorItsQueuesFeelIt) {
  EXPECT_EQ(nap_of(1000, 300ms), 0s);
  EXPECT_GT(nap_of(1'000'000, 300ms), 100us);
  for (const int sessions : {5000, 1'000'000}) {
    for (const Interval interval : {Interval{1ms}, Interval{50ms}, Interval{300ms}}) {
      const Duration nap = nap_of(sessions, interval);
      EXPECT_LE(nap, Duration{interval} / 1000);
      EXPECT_LE(nap * sessions / interval, 512) << "frames that come meanwhile";
    }
  }
}

}  // namespace
}  // namespace bfdx::test
