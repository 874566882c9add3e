#include "dataplane/engine/dispatcher.h"

#include <utility>

#include "dataplane/engine/echo_payload.h"

namespace bfdx {

using Kind = AddressIndex::Kind;

Dispatcher::Dispatcher(Fabric& fabric, std::function<void(WorkerId)> wake)
    : fabric_{fabric}, wake_{std::move(wake)}, channels_(fabric.mailboxes.size()) {}

Slot Dispatcher::take_slot(int node) {
  SessionStore& store = fabric_.store;
  std::deque<Slot>* free = &free_by_node_[node];
  if (free->empty() && store.end() < store.capacity()) {
    store.grow(node);
    for (auto slot = static_cast<Slot>(slots_.size()); slot < store.end(); ++slot) {
      slots_.push_back({.node = static_cast<std::int8_t>(node)});
      free->push_back(slot);
    }
    for (const auto& mailbox : fabric_.mailboxes) mailbox->wheel.populate(store.end());
  }
  for (auto other = free_by_node_.begin(); free->empty() && other != free_by_node_.end(); ++other) {
    free = &other->second;
  }
  if (free->empty()) return kNoSlot;
  const Slot slot = free->front();
  free->pop_front();
  return slot;
}

Slot Dispatcher::open(WorkerId worker, const SessionSpec& spec, int node) {
  const Slot slot = take_slot(node);
  if (slot == kNoSlot) return kNoSlot;
  SlotState& state = slots_[slot];
  std::uint32_t discriminator = 0;
  while (discriminator == 0) discriminator = fabric_.discriminators.make(slot, state.uses++);
  state = {.uses = state.uses, .node = state.node, .worker = worker};
  fabric_.store.open(slot, discriminator);
  ++live_;
  update(slot, spec);
  return slot;
}

void Dispatcher::update(Slot slot, const SessionSpec& spec) {
  if (moving_.contains(slot)) {
    moving_[slot].emplace_back([this, slot, spec] { update(slot, spec); });
    return;
  }
  SlotState& state = slots_[slot];
  if (spec.settings.echo_tx != 0us) fabric_.store.populate_echo(slot);
  if (spec.keys && !state.keys) fabric_.store.populate_auth(slot);
  state.loops_echoes |= spec.settings.echo_rx != 0us;
  Path indexed = spec.path;
  if (spec.settings.echo_rx == 0us && indexed.state == PathStatus::Ready)
    indexed.state = PathStatus::Unresolved;
  index(slot, indexed);
  send(state.worker, command::Configure{slot, spec.settings, spec.keys.get(), spec.path});
  // The worker reads the old keys until it has applied that command.
  if (state.keys && state.keys != spec.keys) when_applied(state.worker, [old = state.keys] {});
  state.keys = spec.keys;
}

void Dispatcher::index(Slot slot, const Path& path) {
  AddressIndex& index = fabric_.index;
  if (path.multihop) {
    index.set(slot, Kind::Control, index.multihop_key(path.peer, path.local));
    return;
  }
  const IpAddress local = path.any_local ? IpAddress{} : path.local;
  index.set(slot, Kind::Control, index.single_hop_key(path.port, path.vlan, path.peer, local));
  if (!slots_[slot].loops_echoes) return;
  const auto vlan =
      static_cast<std::uint16_t>(path.vlan | (path.state == PathStatus::Ready ? 0 : kRetiredEcho));
  index.set(slot, Kind::EchoAddress, index.echo_key(path.port, vlan, path.peer));
  index.set(slot, Kind::EchoMac, index.echo_key(path.port, vlan, path.next_hop_mac));
}

void Dispatcher::close(Slot slot, command::Farewell farewell) {
  if (moving_.contains(slot)) {
    moving_[slot].emplace_back([this, slot, farewell] { close(slot, farewell); });
    return;
  }
  slots_[slot].closing = true;
  // The peer's echoes are still looped, in case it misses the first AdminDown.
  fabric_.index.set(slot, Kind::Control, AddressIndex::Key::None);
  send(slots_[slot].worker, command::Remove{slot, farewell});
}

void Dispatcher::recycle(Slot slot) {
  // A slot that has had every discriminator is not used again. One use is kept in hand for skipping zero.
  if (slots_[slot].uses + 1 >= fabric_.discriminators.uses_per_slot()) return;
  // A second Remove may still be on its way, and must not meet the slot's next session.
  when_applied(slots_[slot].worker, [this, slot] { free_by_node_[slots_[slot].node].push_back(slot); });
}

void Dispatcher::move(Slot slot, WorkerId to) {
  const SlotState& state = slots_[slot];
  if (state.closing || to == state.worker || !moving_.try_emplace(slot).second) return;
  send(state.worker, command::Move{slot, to, state.events_seen});
}

void Dispatcher::send(WorkerId worker, const Command& command) {
  Channel& channel = channels_[worker];
  if (!channel.overflow.empty() || !fabric_.mailboxes[worker]->commands.push(command)) {
    channel.overflow.push_back(command);
  }
  ++channel.sent;
  channel.unannounced = true;
}

void Dispatcher::when_applied(WorkerId worker, std::function<void()> action) {
  channels_[worker].waiting.emplace_back(channels_[worker].sent, std::move(action));
}

bool Dispatcher::flush() {
  for (std::size_t worker = 0; worker < channels_.size(); ++worker) {
    auto& waiting = channels_[worker].waiting;
    while (!waiting.empty() && waiting.front().first <= fabric_.mailboxes[worker]->commands.popped()) {
      const auto action = std::move(waiting.front().second);
      waiting.pop_front();
      action();
    }
  }
  bool unfinished = false;
  for (std::size_t worker = 0; worker < channels_.size(); ++worker) {
    Channel& channel = channels_[worker];
    Mailbox& mailbox = *fabric_.mailboxes[worker];
    for (; !channel.overflow.empty() && mailbox.commands.push(channel.overflow.front());
         channel.overflow.pop_front()) {
      channel.unannounced = true;
    }
    if (std::exchange(channel.unannounced, false) && mailbox.needs_waking())
      wake_(static_cast<WorkerId>(worker));
    unfinished |= !channel.overflow.empty() || !channel.waiting.empty();
  }
  return unfinished;
}

std::size_t Dispatcher::poll(const std::function<void(const Event&)>& handle, std::size_t limit) {
  std::size_t total = 0;
  for (const auto& mailbox : fabric_.mailboxes) {
    for (std::size_t count = 0; count < limit && mailbox->events.front() != nullptr; ++count, ++total) {
      const Event event = *mailbox->events.front();
      mailbox->events.pop();
      digest(event);
      handle(event);
    }
  }
  return total;
}

void Dispatcher::digest(const Event& event) {
  SlotState& state = slots_[event.slot];
  switch (event.kind) {
    case Event::Kind::StateChanged:
    case Event::Kind::PeerChanged: ++state.events_seen; break;
    case Event::Kind::Misplaced: break;
    case Event::Kind::Released:
      --live_;
      state.keys.reset();
      if (!state.loops_echoes) break;
      fabric_.index.set(event.slot, Kind::EchoAddress, AddressIndex::Key::None);
      fabric_.index.set(event.slot, Kind::EchoMac, AddressIndex::Key::None);
      break;
    case Event::Kind::Moved:
      state.worker = event.worker;
      const auto held = moving_.extract(event.slot);
      for (const auto& step : held.mapped()) step();
      break;
  }
}

}  // namespace bfdx
