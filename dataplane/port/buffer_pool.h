#pragma once

#include <memory>

#include "dataplane/engine/spsc_ring.h"

struct rte_mempool;

namespace bfdx {

using Mempool = std::unique_ptr<rte_mempool, void (*)(rte_mempool*)>;

inline constexpr std::uint16_t kStandardMtu = 1500;
inline constexpr std::uint16_t kLargestMtu = 9700;

/// A frame is never split, which would cost the vector paths. Intel's NICs count whole kilobytes.
constexpr std::size_t buffer_room_for(std::size_t mtu) {
  constexpr std::size_t kAroundPacket = 26;  // Ethernet's header and checksum, and two tags.
  return std::max(FrameRing::kMaxFrame, (mtu + kAroundPacket + 1023) / 1024 * 1024);
}

/// The buffers of one queue pair: both rings full, and all that a worker and the pool's cache hold besides.
struct PoolPlan {
  std::size_t descriptors = 0;
  std::uint16_t mtu = kStandardMtu;
  bool one_block = false;  ///< With no gap, even in hugepages.

  /// What it takes of the EAL's memory.
  std::size_t mib() const;
  /// On another node if that one has no room. Empty if none has.
  Mempool make(int node) const;
};

}  // namespace bfdx
