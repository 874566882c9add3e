#include "control/model/session_request.h"

#include <tuple>

namespace bfdx {
namespace {

/// The binding fails to compile when a member is added, so none can be forgotten here.
template <typename Options>
auto members_of(Options& options) {
  auto& [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r] = options;
  return std::tie(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r);
}

}  // namespace

void SessionOptions::inherit(const SessionOptions& fallback) {
  const auto take_if_absent = [](auto& ours, const auto& theirs) {
    if (!ours) ours = theirs;
  };
  std::apply(
      [&](auto&... ours) {
        std::apply([&](const auto&... theirs) { (take_if_absent(ours, theirs), ...); }, members_of(fallback));
      },
      members_of(*this));
}

SessionSettings SessionOptions::settings(bool multihop) const {
  constexpr std::uint8_t kDefaultMultihopTtl = 1;
  const SessionSettings defaults;
  return {
      .tx = tx.value_or(defaults.tx),
      .rx = rx.value_or(defaults.rx),
      .echo_tx = multihop ? Interval{} : echo_tx.value_or(defaults.echo_tx),
      .echo_rx = multihop ? Interval{} : echo_rx.value_or(defaults.echo_rx),
      .demand_poll = demand_poll.value_or(defaults.demand_poll),
      .multiplier = multiplier.value_or(defaults.multiplier),
      .min_ttl = multihop ? min_ttl.value_or(kDefaultMultihopTtl) : defaults.min_ttl,
      .dscp = dscp.value_or(defaults.dscp),
      .passive = passive.value_or(defaults.passive),
      .demand = demand.value_or(defaults.demand),
      .shutdown = shutdown.value_or(defaults.shutdown),
      .control_plane_independent = control_plane_independent.value_or(defaults.control_plane_independent),
  };
}

SessionOptions with_defaults(const SessionOptions& options, bool multihop) {
  const SessionSettings settings = options.settings(multihop);
  SessionOptions resolved{.tx = settings.tx,
                          .rx = settings.rx,
                          .echo_tx = settings.echo_tx,
                          .echo_rx = settings.echo_rx,
                          .multiplier = settings.multiplier,
                          .min_ttl = settings.min_ttl,
                          .dscp = settings.dscp};
  resolved.inherit(options);
  return resolved;
}

}  // namespace bfdx
