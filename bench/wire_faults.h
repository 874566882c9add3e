#pragma once

#include "bench/rig.h"

struct rte_mbuf;

namespace bfdx::bench {

/// Mistreats the link from port 1 to port 0, on the core that sends there. It must outlive the rig.
class WireFaults {
 public:
  explicit WireFaults(const Loopback& loopback);
  ~WireFaults();
  WireFaults(const WireFaults&) = delete;
  WireFaults& operator=(const WireFaults&) = delete;

  /// Loses what the sessions before `end` send. Zero mends the link.
  void cut(Slot end) { cut_end_ = end; }
  /// From now on, keeps the ring to port 0 three quarters full of such frames, as far as one core can.
  void flood(FloodKind kind, const Rig& rig);
  std::uint64_t flood_frames() const { return flood_frames_.get(); }

 private:
  std::uint16_t filter(std::span<rte_mbuf*> frames) const;
  void top_up();

  const Loopback& loopback_;
  const QueueBinding queue_;
  std::atomic<Slot> cut_end_{0};
  std::vector<std::vector<std::uint8_t>> frames_;
  std::atomic<bool> flooding_{false};
  Counter flood_frames_;
  const void* on_send_ = nullptr;
  const void* on_poll_ = nullptr;
};

}  // namespace bfdx::bench
