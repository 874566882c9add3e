#pragma once

#include <algorithm>
#include <array>
#include <bit>

#include "dataplane/protocol/settings.h"

namespace bfdx {

/// How long an adaptive worker may sleep, from the shortest interval among its sessions.
class SleepPolicy {
 public:
  /// A wake-up can take this much longer than asked on a healthy machine.
  static constexpr Duration kWakeLatency = 100us;
  static constexpr Duration kLongest = 100ms;

  void add(const SessionSettings& settings) {
    ++sessions_[size_class(settings)];
    ++total_;
  }
  void remove(const SessionSettings& settings) {
    --sessions_[size_class(settings)];
    --total_;
  }

  /// Rounded down to a power of two.
  Duration shortest() const {
    const auto first = std::ranges::find_if(sessions_, [](std::uint32_t count) { return count != 0; });
    return std::chrono::microseconds{std::int64_t{1} << (first - sessions_.begin())};
  }

  /// Fast sessions spin through the last stretch, or a late wake-up would push their gaps past the interval.
  Duration wake_early_by() const { return shortest() < 4ms ? kWakeLatency : Duration{}; }

  /// Where a queue cannot wake the worker, the peer's Polls and echoes must still not wait long.
  Duration longest_unwatched() const { return std::min<Duration>(shortest() / 4, 1ms); }

  /// In a crowd of slow sessions a timer is always about to be due. They wait this long, a thousandth of
  /// their interval at most, and go as one burst.
  Duration nap() const {
    if (total_ < kCrowd) return {};
    return std::min<Duration>(shortest() / std::max<std::int64_t>(1024, total_ / kFramesPerNap), 250us);
  }

  /// A few slow sessions send at multiples of this, or zero, so that one wake-up serves a dozen of them.
  Duration transmit_grain() const {
    const Duration most = shortest() / std::max<std::int64_t>(15, total_ / 16);
    return most < 2ms ? Duration{} : Duration{std::bit_floor(static_cast<std::uint64_t>(most.count()))};
  }

 private:
  static constexpr std::int64_t kCrowd = 4096;
  static constexpr std::int64_t kFramesPerNap = 512;

  static std::size_t size_class(const SessionSettings& settings) {
    Interval shortest = std::min(settings.tx, settings.rx);
    for (const Interval echo : {settings.echo_tx, settings.echo_rx}) {
      if (echo != 0us) shortest = std::min(shortest, echo);
    }
    return std::bit_width(shortest.count() | 1U) - 1;
  }

  std::array<std::uint32_t, 32> sessions_{};
  std::int64_t total_ = 0;
};

}  // namespace bfdx
