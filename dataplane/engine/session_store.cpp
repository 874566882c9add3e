#include "dataplane/engine/session_store.h"

#include <memory>

namespace bfdx {

SessionStore::SessionStore(std::size_t capacity)
    : hot_{capacity, Mapping::Pages::Huge},
      cold_{capacity, Mapping::Pages::Huge},
      echo_{capacity, Mapping::Pages::Small},
      auth_{capacity, Mapping::Pages::Small},
      quality_{capacity, Mapping::Pages::Small},
      history_{capacity, Mapping::Pages::Small},
      capacity_{capacity} {}

void SessionStore::grow(int node) {
  const Slot first = end();
  const auto count = static_cast<Slot>(std::min<std::size_t>(kBlock, capacity_ - first));
  hot_.prefer_node(first, count, node);
  cold_.prefer_node(first, count, node);
  echo_.prefer_node(first, count, node);
  auth_.prefer_node(first, count, node);
  history_.prefer_node(first, count, node);
  history_.populate(first, count);
  for (Slot slot = first; slot < first + count; ++slot)
    hot_[slot].owner.store(kNoWorker, std::memory_order_relaxed);
  end_.store(first + count, std::memory_order_release);
}

void SessionStore::open(Slot slot, std::uint32_t discriminator) {
  std::construct_at(&cold_[slot]);
  history_[slot].clear();
  // Writing it would give it memory.
  if (quality_[slot].lost.get() != 0 || quality_[slot].round_trips.get() != 0)
    std::construct_at(&quality_[slot]);
  // Field by field, because workers may be reading the two atomics.
  HotSession& hot = hot_[slot];
  std::construct_at(&hot.received);
  hot.sent.set(0);
  hot.detection = kForever;
  hot.shortcut_port = 0;
  hot.frame_size = 0;
  hot.routine = Routine::More;
  hot.armed = TimingWheel::kUnarmed;
  hot.next_tx = kNever;
  hot.last_tx = {};
  hot.discriminator.store(discriminator, std::memory_order_relaxed);
}

}  // namespace bfdx
