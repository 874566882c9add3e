#pragma once

#include <atomic>

#include "dataplane/engine/discriminators.h"
#include "dataplane/engine/mapped_array.h"
#include "dataplane/engine/path.h"
#include "dataplane/engine/prefetch.h"

namespace bfdx {

/// Finds the session of a frame that carries no discriminator of ours. The control thread writes it, and
/// workers read it without a lock. A lookup that races a change may miss, or name a slot that has just been
/// given up: it is a hint that the slot's owner checks.
class AddressIndex {
 public:
  /// A session has at most one key of each kind.
  enum class Kind : std::uint8_t { Control, EchoAddress, EchoMac };
  static constexpr std::array kKinds{Kind::Control, Kind::EchoAddress, Kind::EchoMac};

  /// A keyed hash, which stands in for the addresses. Zero is no key.
  enum class Key : std::uint64_t { None };

  AddressIndex(std::size_t capacity, std::uint64_t secret);

  /// An empty `local` is the key of a session that takes packets to any of our addresses.
  Key key_on_link(SessionType type, LinkId link, const IpAddress& peer, const IpAddress& local) const;
  Key key_in_vrf(SessionType type, IfIndex vrf, const IpAddress& peer, const IpAddress& local) const;

  /// A session that has stopped offering to loop echoes, or cannot, is found only after any other to the same
  /// peer.
  enum class Offer : std::uint8_t { Made, Retired };
  /// `address` is the peer's, of 4 or 16 bytes.
  [[gnu::always_inline]] Key echo_key(LinkId link, Offer offer, Bytes address) const {
    return hash(scope_of(Kind::EchoAddress, offer, link), address, {});
  }
  Key echo_key(LinkId link, Offer offer, const MacAddress& peer) const;

  /// Of several sessions with one key, the one that has had it longest. kNoSlot if there is none.
  [[gnu::always_inline]] Slot find(Key key) const {
    NodeId id = bucket_of(key).load(std::memory_order_acquire);
    for (int step = 0; id != 0 && step < kMostSteps; ++step) {
      if (nodes_[id].key.load(std::memory_order_relaxed) == key) {
        Slot slot = id - 1;
        while (slot >= capacity_) slot -= capacity_;
        return slot;
      }
      id = nodes_[id].next.load(std::memory_order_acquire);
    }
    return kNoSlot;
  }
  // The two loads of a usual find(), one after the other.
  void prefetch_bucket(Key key) const { prefetch(&bucket_of(key)); }
  void prefetch_node(Key key) const { prefetch(&nodes_[bucket_of(key).load(std::memory_order_relaxed)]); }

  void set(Slot slot, Kind kind, Key key);

 private:
  using NodeId = std::uint32_t;  ///< Zero is none.

  /// Only the first node with a key is in a bucket's chain. Its twins wait in a circle that readers never
  /// see, so thousands of sessions behind one MAC lengthen no lookup.
  struct Node {
    std::atomic<Key> key;
    std::atomic<NodeId> next;
    NodeId next_twin;
    NodeId previous_twin;
  };

  /// Far more than a chain ever holds. It only ends a walk that a concurrent change has led astray.
  static constexpr int kMostSteps = 64;

  /// `variant` is a session type or an offer, and `place` a link or a VRF.
  static std::uint64_t scope_of(Kind kind, auto variant, auto place) {
    return static_cast<std::uint64_t>(kind) << 48U | static_cast<std::uint64_t>(variant) << 40U |
           static_cast<std::uint32_t>(place);
  }

  [[gnu::always_inline]] Key hash(std::uint64_t scope, Bytes first, Bytes second) const {
    std::uint64_t sum = scramble(secret_ ^ scope ^ std::uint64_t{first.size()} << 32U);
    for (const Bytes address : {first, second}) {
      if (address.size() == 4) sum = scramble(sum + load_raw<std::uint32_t>(address, 0));
      if (address.size() == 16)
        sum = scramble(scramble(sum + load_raw<std::uint64_t>(address, 0)) +
                       load_raw<std::uint64_t>(address, 8));
    }
    return Key{sum | std::uint64_t{1} << 63U};
  }
  std::atomic<NodeId>& bucket_of(Key key) const {
    return buckets_[static_cast<std::uint64_t>(key) & bucket_mask_];
  }
  /// The link that leads to the chained node with `key`, or the link that ends the chain.
  std::atomic<NodeId>& link_to(Key key) const;
  void insert(NodeId id, Key key);
  void erase(NodeId id);

  std::uint64_t secret_;
  std::uint32_t capacity_;
  std::uint32_t bucket_mask_;
  MappedArray<std::atomic<NodeId>> buckets_;
  MappedArray<Node> nodes_;
};

}  // namespace bfdx
