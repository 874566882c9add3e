#include <gtest/gtest.h>

#include "control/registry/claims.h"

namespace bfdx::test {
namespace {

Claim claim(OwnerKind kind, const SessionOptions& options) {
  return {{kind}, std::make_shared<const SessionOptions>(options)};
}

TEST(Claims, TheFastestTimersAndTheFirstOwnersOtherSettingsWin) {
  const std::array claims{
      claim(OwnerKind::Config, {.tx = 50ms, .rx = 10ms, .echo_tx = 0us, .multiplier = 5, .dscp = 10}),
      claim(OwnerKind::Bgp,
            {.tx = 20ms, .rx = 30ms, .echo_tx = 1ms, .multiplier = 3, .dscp = 20, .passive = true})};
  const SessionSettings expected{
      .tx = 20ms, .rx = 10ms, .echo_tx = 1ms, .multiplier = 3, .dscp = 10, .passive = true};
  EXPECT_EQ(merge_options(claims)->settings(SessionType::SingleHop), expected);
}

TEST(Claims, TheDetectionTimeIsTheShortestAskedForAndNoShorter) {
  const auto timers = [](const SessionOptions& config, const SessionOptions& bgp) {
    const auto merged =
        merge_options(std::array{claim(OwnerKind::Config, config), claim(OwnerKind::Bgp, bgp)})
            ->settings(SessionType::SingleHop);
    return std::pair{merged.tx.count(), int{merged.multiplier}};
  };
  EXPECT_EQ(timers({.tx = 500us, .multiplier = 50}, {.tx = 300ms, .multiplier = 3}), std::pair(500U, 50));
  EXPECT_EQ(timers({.tx = 100ms, .multiplier = 20}, {.tx = 310ms, .multiplier = 3}), std::pair(100'000U, 10));
  EXPECT_EQ(timers({}, {.tx = 1s, .multiplier = 5}), std::pair(300'000U, 3));
}

TEST(Claims, OnlyAnOperatorShutsASharedSession) {
  const auto shut = [](const std::vector<Claim>& claims) {
    return merge_options(claims)->settings(SessionType::SingleHop).shutdown;
  };
  EXPECT_TRUE(shut({claim(OwnerKind::Bgp, {.shutdown = true})}));
  EXPECT_FALSE(shut({claim(OwnerKind::Bgp, {.shutdown = true}), claim(OwnerKind::Ldp, {})}));
  EXPECT_FALSE(shut({claim(OwnerKind::Config, {}), claim(OwnerKind::Bgp, {.shutdown = true})}));
  EXPECT_TRUE(shut(
      {claim(OwnerKind::Config, {}), claim(OwnerKind::Api, {.shutdown = true}), claim(OwnerKind::Bgp, {})}));
}

SessionSettings running(const std::vector<Claim>& claims) {
  return merge_options(claims)->settings(SessionType::SingleHop);
}

TEST(Claims, AnAmendmentChangesOnlyWhatItNames) {
  const SessionOptions slow{.tx = 1s, .rx = 1s, .multiplier = 5};
  for (const OwnerKind owner : {OwnerKind::Config, OwnerKind::Bgp, OwnerKind::Ldp, OwnerKind::Client}) {
    for (const OwnerKind amender : {OwnerKind::Api, OwnerKind::Snmp}) {
      const auto amended = [&](const SessionOptions& own, const SessionOptions& amendment) {
        std::vector claims{claim(owner, own), claim(amender, amendment)};
        std::ranges::sort(claims, {}, &Claim::owner);
        return running(claims);
      };
      EXPECT_EQ(amended(slow, {.description = "uplink"}),
                (SessionSettings{.tx = 1s, .rx = 1s, .multiplier = 5}));
      EXPECT_EQ(amended(slow, {.shutdown = true}),
                (SessionSettings{.tx = 1s, .rx = 1s, .multiplier = 5, .shutdown = true}));
      EXPECT_EQ(amended(slow, {.tx = 100ms}), (SessionSettings{.tx = 100ms, .rx = 1s, .multiplier = 5}));
      EXPECT_EQ(amended(slow, {.multiplier = 4}), (SessionSettings{.tx = 1s, .rx = 1s, .multiplier = 4}));
      EXPECT_TRUE(amended({.shutdown = true}, {.description = "uplink"}).shutdown);
    }
  }
}

TEST(Claims, AnAddedSessionAsksForItsDefaults) {
  EXPECT_EQ(running({claim(OwnerKind::Api, {.added = true}),
                     claim(OwnerKind::Bgp, {.tx = 1s, .rx = 1s, .multiplier = 5, .shutdown = true})}),
            SessionSettings{});
}

TEST(Claims, AnOperatorsOverrideWinsForItsOwnSettingsAlone) {
  const SettingSet overrides = setting_bit("tx") | setting_bit("echo_tx") | setting_bit("dscp");
  const SessionOptions slower{.tx = 2s, .rx = 2s, .echo_tx = 0us, .dscp = 8, .overrides = overrides};
  const SessionOptions fast{.tx = 10ms, .rx = 10ms, .echo_tx = 1ms, .multiplier = 4, .dscp = 10};
  const SessionSettings expected{.tx = 2s, .rx = 10ms, .multiplier = 4, .dscp = 8};
  EXPECT_EQ(
      running({claim(OwnerKind::Config, fast), claim(OwnerKind::Api, slower), claim(OwnerKind::Bgp, fast)}),
      expected);
  EXPECT_EQ(running({claim(OwnerKind::Bgp, fast), claim(OwnerKind::Client, slower)}).tx, 10ms);
}

}  // namespace
}  // namespace bfdx::test
