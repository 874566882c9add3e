#include "mibexport/agent/outbox.h"

#include <gtest/gtest.h>

namespace bfdx::mib {
namespace {

class OutboxTest : public testing::Test {
 protected:
  OutboxTest() { enabled_[ModuleId::Bfd] = enabled_[ModuleId::Bgp] = enabled_[ModuleId::Bfdx] = true; }

  /// Each as "module type first-last diagnostic", or as its module alone.
  std::vector<std::string> drain() {
    std::vector<std::string> sent;
    while (outbox_.due() != kNever) {
      const auto batch = outbox_.take(enabled_, Outbox::kBatch, outbox_.due());
      EXPECT_LE(batch.size(), Outbox::kBatch);
      for (const auto& [module, type, instances, context] : batch) {
        std::string& line = sent.emplace_back(name_of(module));
        if (instances.size() != 2) continue;
        line += (type == kUpNotification ? " up " : " down ") + format_oid(instances[0].index) + '-' +
                format_oid(instances[1].index) + ' ' + std::to_string(instances[0].value.number());
      }
    }
    return sent;
  }

  void add(const std::vector<Transition>& transitions) { outbox_.add(transitions, Instant{}); }
  static std::vector<Transition> downs(SessionIndex count, SessionIndex stride) {
    std::vector<Transition> all;
    for (SessionIndex i = count; i > 0; --i) all.push_back({i * stride, false, Diag::DetectionExpired});
    return all;
  }

  using Lines = std::vector<std::string>;
  Outbox outbox_;
  PerModule<bool> enabled_{};
};

TEST_F(OutboxTest, ContiguousDownsAreOneNotificationInEachModule) {
  enabled_[ModuleId::BfdDraft05] = true;
  add(downs(10'000, 1));
  EXPECT_EQ(drain(), (Lines{"bfd down 1-10000 1", "bfd_draft05 down 1-10000 2"}));
}

TEST_F(OutboxTest, ARangeEndsAtAGapOrAnotherDiagnostic) {
  add({{1, false, Diag::EchoFailed},
       {2, false, Diag::EchoFailed},
       {3, false, Diag::PathDown},
       {5, false, Diag::PathDown},
       {6, true}});
  EXPECT_EQ(drain(), (Lines{"bfd down 1-2 2", "bfd down 3-3 5", "bfd down 5-5 5", "bfd up 6-6 0"}));
}

TEST_F(OutboxTest, AFlapWithinOneBatchKeepsItsOrder) {
  add({{2, true}, {1, true}, {2, false, Diag::NeighborDown}, {2, true}});
  EXPECT_EQ(drain(), (Lines{"bfd up 1-2 0", "bfd down 2-2 3", "bfd up 2-2 0"}));
}

TEST_F(OutboxTest, AScatteredStormIsBoundedCountedAndLeavesRoomForBgp) {
  add(downs(10'000, 2));
  outbox_.add(std::vector<Notification>{{ModuleId::Bgp}}, Instant{});
  const Lines sent = drain();
  EXPECT_EQ(sent.size(), Outbox::kQueueLimit + 2);
  EXPECT_EQ(sent.at(1), "bgp");
  EXPECT_EQ(sent.back(), "bfdx");
  EXPECT_EQ(outbox_.counts().lost, 10'000 - Outbox::kQueueLimit);
}

TEST_F(OutboxTest, NotificationsWaitForRoom) {
  add(downs(1, 1));
  EXPECT_TRUE(outbox_.take(enabled_, 0, outbox_.due()).empty());
  EXPECT_EQ(drain(), Lines{"bfd down 1-1 1"});
}

TEST_F(OutboxTest, WhatIsSwitchedOffIsNeitherSentNorLost) {
  enabled_[ModuleId::Bfd] = false;
  add(downs(1000, 2));
  EXPECT_EQ(drain(), Lines{});
  EXPECT_EQ(outbox_.counts().lost, 0U);
}

}  // namespace
}  // namespace bfdx::mib
