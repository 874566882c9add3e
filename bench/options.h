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
  bool echo = false;
  AuthType auth = AuthType::None;
};

struct Options {
  Load load;
  Duration time = 2s;
  unsigned rounds = 1;
  Duration stall_grace = 250ms;
  std::vector<unsigned> cpus;
  std::vector<std::string> pci;  ///< Two cabled ports, or none for rings.
  std::string snmp;              ///< Where to serve the sessions meanwhile, if anywhere.
};

/// Says what is going on, on standard error.
void progress(const std::string& line);

}  // namespace bfdx::bench
