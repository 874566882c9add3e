#pragma once

#include "bench/loopback.h"
#include "dataplane/protocol/frame.h"

namespace bfdx::bench {

/// Frames from one port to the other, each of a flow of its own.
struct TestFrames {
  PortId from = 0;
  std::size_t count = 8;
  bool ipv6 = false;
  std::uint16_t udp_port = kSingleHopPort;
  std::uint16_t vlan = 0;
  MacAddress to;  ///< Empty: the other port's.
  std::size_t payload = 24;
  bool damaged = false;  ///< So that the UDP checksum is wrong.
};

struct Arrivals {
  std::size_t intact = 0;    ///< Byte for byte, and in one buffer.
  std::size_t verified = 0;  ///< Those of them whose checksums the NIC calls right.
  std::vector<std::size_t> by_queue;
};

/// While no worker runs. It waits up to a second for them.
Arrivals send_across(const Loopback& loopback, const TestFrames& frames);

}  // namespace bfdx::bench
