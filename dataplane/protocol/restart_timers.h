#pragma once

#include <algorithm>

#include "dataplane/protocol/settings.h"

namespace bfdx {

inline constexpr Duration kLongestRestartWindow = 240s;

/// Settings under which neither end misses the other for `window`, whenever the silence starts.
/// `remote_multiplier` is zero while the peer is unknown.
inline SessionSettings stretched(SessionSettings settings, Duration window, std::uint8_t remote_multiplier) {
  const auto raise = [&](Interval& interval, int packets) {
    interval = std::max<Interval>(interval, std::chrono::ceil<std::chrono::milliseconds>(window / packets));
  };
  // Every peer can time an interval of one second (RFC 7419), so the multiplier does the rest. It counts from
  // our last packet, which may be an interval old.
  const auto needed = (window - 1ns) / std::max<Interval>(settings.tx, 1s) + 2;
  settings.multiplier = std::max(settings.multiplier, static_cast<std::uint8_t>(needed));
  raise(settings.tx, settings.multiplier - 1);
  // This sets our detection time and, if the peer is in Demand mode, how long it waits for a Final.
  raise(settings.rx, remote_multiplier == 0 ? 3 : remote_multiplier);
  settings.demand_poll = std::max(settings.demand_poll, std::chrono::ceil<Interval>(2 * window));
  settings.echo_tx = settings.echo_rx = {};
  return settings;
}

}  // namespace bfdx
