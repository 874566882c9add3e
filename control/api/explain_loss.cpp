#include "control/api/explain_loss.h"

#include <fmt/core.h>

#include <cmath>

#include "control/base/units.h"

namespace bfdx {
namespace {

constexpr int kFewestTimeouts = 4;
/// A session that stays Down for longer has met an outage.
constexpr Duration kSlowestReturn = 10s;
constexpr Duration kLongestMemory = 10min;
/// Jitter makes the mean gap this share of the interval (RFC 5880 6.8.7).
constexpr double kMeanGap = 0.875;
constexpr Duration kToHold = 365 * 24h;

struct Evidence {
  int timeouts = 0;
  double packets = 0;
  Duration up{};
  int multiplier = 0;
};

/// A timeout takes a run of losses after a packet that arrived, so timeouts for each packet that arrives are
/// the loss to the power of that run.
double estimate_loss(const Evidence& evidence, bool counted_on_arrival) {
  const double run = std::floor(evidence.multiplier / kMeanGap);
  // Beyond this, timeouts for each packet sent grow rarer again, so nothing tells a higher loss.
  const double most = counted_on_arrival ? 0.9 : run / (run + 1);
  double loss = 0;
  for (int i = 0; i < 20; ++i) {
    const double arrived = evidence.packets * (counted_on_arrival ? 1 : 1 - loss);
    loss = std::min(std::pow(evidence.timeouts / std::max(arrived, 1.0), 1 / run), most);
  }
  return loss;
}

std::string describe_loss(const Evidence& evidence, bool inbound) {
  if (evidence.timeouts < kFewestTimeouts || evidence.multiplier == 0 || evidence.up <= 0s) return {};
  const double loss = estimate_loss(evidence, inbound);
  const double packets_to_come =
      std::max(evidence.packets, 1.0) * (std::chrono::duration<double>{kToHold} / evidence.up);
  const double enough = std::ceil(std::log(packets_to_come) / -std::log(loss));
  return fmt::format(
      "the path loses about {:.0f}% of the packets {} the peer, or fails briefly, to judge by {} timeouts in "
      "{} Up; "
      "mend it, or a multiplier of {:.0f} {} would hold",
      std::max(100 * loss, 1.0), inbound ? "from" : "to", evidence.timeouts, format_roughly(evidence.up),
      std::clamp<double>(enough, std::min(evidence.multiplier + 1, 255), 255),
      inbound ? "at the peer" : "here");
}

}  // namespace

std::string explain_loss(std::span<const PastDown> downs, int our_multiplier, const Spell& present,
                         Instant now) {
  if (downs.empty() || now - downs.back().record.at > kLongestMemory) return {};
  Evidence inbound{.multiplier = downs.back().spell.peer_multiplier};
  Evidence outbound{.multiplier = our_multiplier};
  const bool is_up = present.since > downs.back().record.at;
  Instant back_at = is_up ? present.since : now;
  for (auto down = downs.rbegin(); down != downs.rend(); ++down) {
    const DownRecord& record = down->record;
    if (down->spell.since == Instant{} || back_at - record.at > kSlowestReturn ||
        down->blame() != Blame::Path)
      break;
    inbound.timeouts += record.diag == Diag::DetectionExpired ? 1 : 0;
    outbound.timeouts +=
        record.diag == Diag::NeighborDown && record.remote_diag == Diag::DetectionExpired ? 1 : 0;
    inbound.packets += static_cast<double>(down->spell.received);
    outbound.packets += static_cast<double>(down->spell.sent);
    outbound.up = inbound.up += record.at - down->spell.since;
    back_at = down->spell.since;
  }
  // It has since held for longer than all those spells together.
  if (is_up && now - present.since > inbound.up + kSlowestReturn) return {};
  const std::string from = describe_loss(inbound, true);
  const std::string to = describe_loss(outbound, false);
  return from + (from.empty() || to.empty() ? "" : "; ") + to;
}

}  // namespace bfdx
