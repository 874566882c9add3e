#pragma once

#include <algorithm>

#include "dataplane/protocol/session.h"

namespace bfdx {

inline constexpr Duration kLongestRestartWindow = 240s;

/// Settings under which neither end misses the other for `window`, whenever the silence starts.
inline SessionSettings stretched(SessionSettings settings, Duration window, const Remote& remote) {
  const auto raise = [&](Interval& interval, int packets) {
    interval = std::max<Interval>(interval, std::chrono::ceil<std::chrono::milliseconds>(window / packets));
  };
  // Every peer can time an interval of one second (RFC 7419), so the multiplier does the rest. It counts from
  // our last packet, which may be an interval old.
  const auto needed = (window - 1ns) / std::max<Interval>(settings.tx, 1s) + 2;
  settings.multiplier = std::max(settings.multiplier, static_cast<std::uint8_t>(needed));
  raise(settings.tx, settings.multiplier - 1);
  const int theirs = remote.multiplier == 0 ? 3 : remote.multiplier;
  raise(settings.rx, theirs);
  // A peer in Demand mode needs an answer to the last Poll of its detection time, which jitter brings forward
  // by up to a quarter. A multiplier above three may be only for a restart of its own.
  if (remote.demand)
    settings.rx =
        std::max(settings.rx, std::chrono::ceil<Interval>(window * 4 / 3 / std::clamp(theirs - 1, 1, 2)));
  settings.demand_poll = std::max(settings.demand_poll, std::chrono::ceil<Interval>(2 * window));
  settings.echo_tx = settings.echo_rx = {};
  return settings;
}

}  // namespace bfdx
