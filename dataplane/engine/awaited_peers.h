#pragma once

#include <atomic>
#include <vector>

#include "dataplane/engine/discriminators.h"
#include "dataplane/protocol/bytes.h"

namespace bfdx {

/// The peers whose sessions are not Up, and who may therefore send without our discriminator. It may
/// include others. The control thread writes it, and a flooded worker reads it.
class AwaitedPeers {
 public:
  using Key = std::uint16_t;

  explicit AwaitedPeers(std::uint64_t secret) : secret_{secret} {}

  Key key_of(Bytes address) const {
    if (address.size() == 4) return static_cast<Key>(scramble(secret_ + load_raw<std::uint32_t>(address, 0)));
    if (address.size() != 16) return 0;
    return static_cast<Key>(scramble(scramble(secret_ + load_raw<std::uint64_t>(address, 0)) +
                                     load_raw<std::uint64_t>(address, 8)));
  }

  bool has(Key key) const {
    return (bits_[key / 64].load(std::memory_order_relaxed) >> (key % 64) & 1U) != 0;
  }

  // For the control thread.
  bool any() const { return total_ != 0; }
  void count(Key key, int change) {
    total_ += change;
    counts_[key] += change;
    if ((counts_[key] != 0) != has(key))
      bits_[key / 64].fetch_xor(std::uint64_t{1} << (key % 64), std::memory_order_relaxed);
  }

 private:
  static constexpr std::size_t kKeys = 1 << 16;

  std::uint64_t secret_;
  int total_ = 0;
  std::vector<std::atomic<std::uint64_t>> bits_ = std::vector<std::atomic<std::uint64_t>>(kKeys / 64);
  std::vector<int> counts_ = std::vector<int>(kKeys);
};

}  // namespace bfdx
