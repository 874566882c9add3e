#include "dataplane/engine/address_index.h"

#include <algorithm>

namespace bfdx {
namespace {

constexpr std::size_t kMostBuckets = 1U << 19U;
/// Far more than a chain ever holds. It only ends a walk that a concurrent change has led astray.
constexpr int kMostSteps = 64;

/// `variant` is a session type or an offer, and `place` a link or a VRF.
std::uint64_t scope_of(AddressIndex::Kind kind, auto variant, auto place) {
  return static_cast<std::uint64_t>(kind) << 48U | static_cast<std::uint64_t>(variant) << 40U |
         static_cast<std::uint32_t>(place);
}

}  // namespace

AddressIndex::AddressIndex(std::size_t capacity, std::uint64_t secret)
    : secret_{secret},
      capacity_{static_cast<std::uint32_t>(capacity)},
      bucket_mask_{static_cast<std::uint32_t>(std::min(std::bit_ceil(capacity), kMostBuckets) - 1)},
      buckets_{bucket_mask_ + 1, Mapping::Pages::Huge},
      nodes_{capacity * kKinds.size() + 1, Mapping::Pages::Small} {
  buckets_.populate(0, bucket_mask_ + 1);
}

AddressIndex::Key AddressIndex::hash(std::uint64_t scope, const IpAddress& first,
                                     const IpAddress& second) const {
  std::uint64_t sum =
      scramble(secret_ ^ scope ^ std::uint64_t{static_cast<std::uint8_t>(first.family())} << 32U);
  for (const IpAddress* address : {&first, &second}) {
    const Bytes bytes = address->padded();
    if (!address->empty()) sum = scramble(sum + load_raw<std::uint64_t>(bytes, 0));
    if (address->family() == Family::V6) sum = scramble(sum + load_raw<std::uint64_t>(bytes, 8));
  }
  return Key{sum | std::uint64_t{1} << 63U};
}

AddressIndex::Key AddressIndex::key_on_link(SessionType type, LinkId link, const IpAddress& peer,
                                            const IpAddress& local) const {
  return hash(scope_of(Kind::Control, type, link), peer, local);
}

AddressIndex::Key AddressIndex::key_in_vrf(SessionType type, IfIndex vrf, const IpAddress& peer,
                                           const IpAddress& local) const {
  return hash(scope_of(Kind::Control, type, vrf), peer, local);
}

AddressIndex::Key AddressIndex::echo_key(LinkId link, Offer offer, const IpAddress& peer) const {
  return hash(scope_of(Kind::EchoAddress, offer, link), peer, {});
}

AddressIndex::Key AddressIndex::echo_key(LinkId link, Offer offer, const MacAddress& peer) const {
  std::array<std::uint8_t, 16> padded{};
  std::ranges::copy(peer.bytes, padded.begin());
  return hash(scope_of(Kind::EchoMac, offer, link), IpAddress{padded}, {});
}

Slot AddressIndex::find(Key key) const {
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

void AddressIndex::set(Slot slot, Kind kind, Key key) {
  const NodeId id = static_cast<NodeId>(kind) * capacity_ + slot + 1;
  const Key old = nodes_[id].key;
  if (old == key) return;
  if (old != Key::None) erase(id);
  if (key != Key::None) insert(id, key);
}

std::atomic<AddressIndex::NodeId>& AddressIndex::link_to(Key key) const {
  std::atomic<NodeId>* link = &bucket_of(key);
  while (*link != 0 && nodes_[*link].key != key) link = &nodes_[*link].next;
  return *link;
}

void AddressIndex::insert(NodeId id, Key key) {
  std::atomic<NodeId>& link = link_to(key);
  Node& node = nodes_[id];
  node.key = key;
  node.next = 0;
  if (link == 0) {
    node.next_twin = node.previous_twin = id;
    link = id;
    return;
  }
  node.next_twin = link;
  node.previous_twin = nodes_[link].previous_twin;
  nodes_[node.previous_twin].next_twin = id;
  nodes_[node.next_twin].previous_twin = id;
}

void AddressIndex::erase(NodeId id) {
  Node& node = nodes_[id];
  std::atomic<NodeId>& link = link_to(node.key);
  if (link == id && node.next_twin == id) {
    link = node.next.load();
  } else if (link == id) {
    nodes_[node.next_twin].next = node.next.load();
    link = node.next_twin;
  }
  nodes_[node.previous_twin].next_twin = node.next_twin;
  nodes_[node.next_twin].previous_twin = node.previous_twin;
  node.key = Key::None;
}

}  // namespace bfdx
