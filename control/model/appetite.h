#pragma once

#include <algorithm>

#include "dataplane/protocol/jitter.h"
#include "dataplane/protocol/keyring.h"
#include "dataplane/protocol/settings.h"
#include "dataplane/status/worker_record.h"

namespace bfdx {

/// The kinds of work whose costs differ: sending and receiving on each port, and four extras that come on
/// top for a frame sent and one received.
namespace work {
constexpr std::size_t sending(PortId port) { return port; }
constexpr std::size_t receiving(PortId port) { return kMaxPorts + port; }
inline constexpr std::size_t kSigning = 2 * kMaxPorts;
inline constexpr std::size_t kHashing = kSigning + 1;
inline constexpr std::size_t kEchoing = kSigning + 2;
inline constexpr std::size_t kPadding = kSigning + 3;  ///< In KiB.
inline constexpr std::size_t kKinds = kSigning + 4;
}  // namespace work

/// Frames of each kind, in a second or in all.
using Traffic = std::array<double, work::kKinds>;

/// The most that a session's settings let it and its peer ask of a worker.
struct Appetite {
  Interval tx{};
  Interval rx{};
  Interval echo_tx{};
  Interval echo_rx{};
  PortId port = kNoPort;
  AuthType auth = AuthType::None;
  bool shut = false;
  std::uint8_t padding_kib = 0;

  static Appetite of(const SessionSettings& settings, AuthType auth, PortId port) {
    return {settings.tx,
            settings.rx,
            settings.echo_tx,
            settings.echo_rx,
            port,
            auth,
            settings.shutdown,
            static_cast<std::uint8_t>((settings.pdu_size + 512) / 1024)};
  }

  /// With no interval below `floor`.
  Appetite at_least(Interval floor) const {
    Appetite slower = *this;
    for (Interval* interval : {&slower.tx, &slower.rx, &slower.echo_tx, &slower.echo_rx}) {
      if (*interval != 0us) *interval = std::max(*interval, floor);
    }
    return slower;
  }

  /// Of the intervals by which it detects a failure.
  Interval fastest() const { return std::min({tx, rx, echo_tx == 0us ? tx : echo_tx}); }

  /// Calls `visit(kind, frames a second)`. The rates are whole multiples of 1/1024, so their sums are exact.
  void each_rate(auto visit) const {
    if (port == kNoPort) return;
    const auto rate = [&](Interval interval) {
      const Interval used = shut ? std::max<Interval>(interval, 1s) : interval;
      const std::uint64_t steps = interval == 0us ? 0 : 1024s / Jitter::mean_gap(used) + 1;
      return static_cast<double>(steps) / 1024;
    };
    const double ours = rate(echo_tx);
    const double theirs = rate(echo_rx);
    visit(work::sending(port), rate(tx) + ours + theirs);
    // While our echoes come back, the peer's control packets are slow.
    visit(work::receiving(port), std::max(rate(rx), ours) + theirs);
    visit(work::kEchoing, ours + theirs);
    if (padding_kib != 0) visit(work::kPadding, rate(tx) * padding_kib);
    if (auth != AuthType::None)
      visit(is_meticulous(auth) ? work::kHashing : work::kSigning, rate(std::min(tx, rx)));
  }

  bool operator==(const Appetite&) const = default;
};

}  // namespace bfdx
