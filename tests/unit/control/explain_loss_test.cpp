#include "control/api/explain_loss.h"

#include <gtest/gtest.h>

#include <random>

namespace bfdx {
namespace {

/// The last Downs of a session at 10 ms x 3, whose packets are lost at random in one direction.
std::vector<PastDown> downs_under_loss(double loss, bool inbound, unsigned seed, Duration outage = 1s) {
  std::mt19937 random{seed};
  std::vector<PastDown> downs;
  for (Instant now{1000s}; downs.size() < 8; now += outage) {
    Spell spell{.since = now, .peer_multiplier = 3};
    std::uint64_t sent = 0;
    std::uint64_t arrived = 0;
    for (Instant heard = now; (now += 7500us + random() % 2500 * 1us) - heard <= 30ms; ++sent) {
      if (std::bernoulli_distribution{loss}(random)) continue;
      heard = now;
      ++arrived;
    }
    spell.sent = sent;
    spell.received = inbound ? arrived : sent;
    downs.push_back({.record = {.at = now,
                                .diag = inbound ? Diag::DetectionExpired : Diag::NeighborDown,
                                .remote_diag = inbound ? Diag::None : Diag::DetectionExpired},
                     .spell = spell});
  }
  return downs;
}

TEST(ExplainLoss, GivesTheShareAndTheDirection) {
  for (const double loss : {0.05, 0.2, 0.4}) {
    for (unsigned seed = 0; seed < 20; ++seed) {
      const bool inbound = seed % 2 == 0;
      const auto downs = downs_under_loss(loss, inbound, seed);
      const std::string text = explain_loss(downs, 3, {}, downs.back().record.at);
      ASSERT_NE(text.find(inbound ? "from the peer" : "to the peer"), std::string::npos) << text;
      EXPECT_NEAR(std::stoi(text.substr(text.find("about ") + 6)), 100 * loss, 3 + 50 * loss) << text;
      const int multiplier = std::stoi(text.substr(text.find("multiplier of ") + 14));
      EXPECT_LT(std::pow(loss, std::floor(multiplier / 0.875)) * 100 * 86400, 1) << "a Down a day: " << text;
    }
  }
}

TEST(ExplainLoss, IsSilentOnOutagesAndOnceTheSessionHolds) {
  const auto outages = downs_under_loss(0.2, true, 1, 30s);
  EXPECT_EQ(explain_loss(outages, 3, {}, outages.back().record.at), "");
  const auto downs = downs_under_loss(0.2, true, 1);
  const Spell present{.since = downs.back().record.at + 1s};
  EXPECT_NE(explain_loss(downs, 3, present, present.since + 1s), "");
  EXPECT_EQ(explain_loss(downs, 3, present, present.since + 1min), "");
}

}  // namespace
}  // namespace bfdx
