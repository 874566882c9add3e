#pragma once

#include <string>
#include <vector>

#include "dataplane/protocol/keyring.h"
#include "dataplane/protocol/time.h"

namespace bfdx::bench {

/// The sessions of a run. Each has its peer among them, at the other end of the link.
struct Load {
  std::size_t sessions = 10'000;
  Interval interval = 500us;
  std::uint8_t multiplier = 3;
  bool ipv6 = false;
  bool vlan = false;
  bool multihop = false;
  bool echo = false;
  AuthType auth = AuthType::None;
  bool micro = false;
  bool reflector = false;  ///< Every session is an initiator on port 0, and port 1 answers.
  /// Worker 1 runs the peers of worker 0's sessions, with no stall grace, so a stall does not stop the judge.
  bool far_end = false;
};

enum class FloodKind : std::uint8_t { None, Strangers, Unknown, Forged, Polls };
inline constexpr auto kFloodNames =
    std::to_array<std::string_view>({"none", "strangers", "unknown", "forged", "polls"});

struct Options {
  Load load;
  Duration time = 2s;
  unsigned rounds = 1;
  Duration stall_grace = 250ms;
  std::size_t together = 0;  ///< Sessions to silence at once. Zero: one after another.
  FloodKind flood = FloodKind::None;
  unsigned max_load = 80;
  std::vector<unsigned> cpus;
  std::vector<std::string> pci;  ///< Two cabled ports, or none for rings.
  std::string snmp;              ///< Where to serve the sessions meanwhile, if anywhere.
};

/// Says what is going on, on standard error.
void progress(const std::string& line);

}  // namespace bfdx::bench
