#include "dataplane/engine/address_index.h"

#include <algorithm>

namespace bfdx {
namespace {

constexpr std::size_t kMostBuckets = 1U << 19U;

}  // namespace

AddressIndex::AddressIndex(std::size_t capacity, std::uint64_t secret)
    : secret_{secret},
      capacity_{static_cast<std::uint32_t>(capacity)},
      bucket_mask_{static_cast<std::uint32_t>(std::min(std::bit_ceil(capacity), kMostBuckets) - 1)},
      buckets_{bucket_mask_ + 1, Mapping::Pages::Huge},
      nodes_{capacity * kKinds.size() + 1, Mapping::Pages::Small} {
  buckets_.populate(0, bucket_mask_ + 1);
}

AddressIndex::Key AddressIndex::key_on_link(SessionType type, LinkId link, const IpAddress& peer,
                                            const IpAddress& local) const {
  return hash(scope_of(Kind::Control, type, link), peer.bytes(), local.bytes());
}

AddressIndex::Key AddressIndex::key_in_vrf(SessionType type, IfIndex vrf, const IpAddress& peer,
                                           const IpAddress& local) const {
  return hash(scope_of(Kind::Control, type, vrf), peer.bytes(), local.bytes());
}

AddressIndex::Key AddressIndex::echo_key(LinkId link, Offer offer, const MacAddress& peer) const {
  std::array<std::uint8_t, 16> padded{};
  std::ranges::copy(peer.bytes, padded.begin());
  return hash(scope_of(Kind::EchoMac, offer, link), padded, {});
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
