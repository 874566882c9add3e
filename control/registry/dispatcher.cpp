#include "control/registry/dispatcher.h"

#include <utility>

namespace bfdx {

using Kind = AddressIndex::Kind;

Dispatcher::Dispatcher(Fabric& fabric, std::function<void(WorkerId)> wake)
    : fabric_{fabric},
      wake_{std::move(wake)},
      channels_(fabric.mailboxes.size()),
      budget_{fabric.mailboxes.size(), budget_actions()} {}

void Dispatcher::grow(int node) {
  SessionStore& store = fabric_.store;
  store.grow(node);
  for (auto slot = static_cast<Slot>(slots_.size()); slot < store.end(); ++slot) {
    slots_.push_back({.node = static_cast<std::int8_t>(node)});
    free_by_node_[node].push_back(slot);
  }
  for (const auto& mailbox : fabric_.mailboxes) mailbox->wheel.populate(store.end());
}

std::deque<Slot>& Dispatcher::free_slots_for(int node) {
  std::deque<Slot>* free = &free_by_node_[node];
  if (free->empty() && slots_.size() < fabric_.store.capacity()) grow(node);
  for (auto other = free_by_node_.begin(); free->empty() && other != free_by_node_.end(); ++other) {
    free = &other->second;
  }
  return *free;
}

Slot Dispatcher::next_slot(int node) {
  const std::deque<Slot>& free = free_slots_for(node);
  return free.empty() ? kNoSlot : free.front();
}

Slot Dispatcher::open(WorkerId worker, const SessionSpec& spec, int node) {
  std::deque<Slot>& free = free_slots_for(node);
  if (free.empty()) return kNoSlot;
  const Slot slot = free.front();
  free.pop_front();
  SlotState& state = slots_[slot];
  std::uint32_t discriminator = 0;
  while (discriminator == 0) discriminator = fabric_.discriminators.make(slot, state.uses++);
  state = {.uses = state.uses, .node = state.node, .worker = worker};
  fabric_.store.open(slot, discriminator);
  ++live_;
  state.peer = fabric_.awaited.key_of(spec.path.peer.bytes());
  update(slot, spec);
  note_state(slot, false);
  return slot;
}

Slot Dispatcher::reopen(WorkerId worker, const SessionSpec& spec, const SessionImage& image, int node) {
  const Slot slot = fabric_.discriminators.slot_of(image.protocol.discriminator);
  while (slots_.size() <= slot) grow(node);
  slots_[slot].uses = 1;
  slots_[slot].worker = worker;
  fabric_.store.open(slot, image.protocol.discriminator);
  restore(fabric_.store, slot, image);
  ++live_;
  slots_[slot].peer = fabric_.awaited.key_of(spec.path.peer.bytes());
  update(slot, spec);
  note_state(slot, image.protocol.state == State::Up);
  return slot;
}

std::vector<std::uint32_t> Dispatcher::uses() const {
  std::vector<std::uint32_t> uses(slots_.size());
  std::ranges::transform(slots_, uses.begin(), &SlotState::uses);
  return uses;
}

void Dispatcher::restore_uses(std::span<const std::uint32_t> uses) {
  while (slots_.size() < uses.size()) grow(-1);
  free_by_node_.clear();
  for (Slot slot = 0; slot < static_cast<Slot>(slots_.size()); ++slot) {
    SlotState& state = slots_[slot];
    const bool reopened = std::exchange(state.uses, slot < uses.size() ? uses[slot] : 0) != 0;
    if (!reopened && !is_spent(state)) free_by_node_[state.node].push_back(slot);
  }
}

void Dispatcher::update(Slot slot, const SessionSpec& spec) {
  if (moving_.contains(slot)) {
    moving_[slot].emplace_back([this, slot, spec] { update(slot, spec); });
    return;
  }
  SlotState& state = slots_[slot];
  if (spec.settings.sends_echoes()) fabric_.store.populate_echo(slot);
  if (spec.keys && !state.keys) fabric_.store.populate_auth(slot);
  state.loops_echoes |= spec.settings.echo_rx != 0us;
  index(slot, spec);
  SessionSettings settings = spec.settings;
  budget_.book(slot, state.worker,
               Appetite::of(settings, spec.keys ? spec.keys->type : AuthType::None, spec.path.port));
  timers_of(slot).apply_to(settings);
  send(state.worker, command::Configure{slot, settings, spec.keys.get(), spec.path, spec.echo_source});
  // The worker reads the old keys until it has applied that command.
  if (state.keys && state.keys != spec.keys) when_applied(state.worker, [old = state.keys] {});
  state.keys = spec.keys;
  keep_shims(slot, spec.shims);
}

void Dispatcher::keep_shims(Slot slot, const std::shared_ptr<const Shims>& shims) {
  if (auto old = shims_.extract(slot); old && old.mapped() != shims)
    when_applied(slots_[slot].worker, [old = std::move(old.mapped())] {});
  if (shims) shims_[slot] = shims;
}

void Dispatcher::index(Slot slot, const SessionSpec& spec) {
  const Path& path = spec.path;
  AddressIndex& index = fabric_.index;
  AddressIndex::Key key = AddressIndex::Key::None;
  if (traits_of(path.type).partner != Partner::Peer) return;  // Only its own discriminator comes back.
  if (is_routed(path.type)) {
    key = index.key_in_vrf(path.type, path.device, path.peer, path.local);
  } else if (path.any_local || !path.local.empty()) {
    key = index.key_on_link(path.type, path.link(), path.peer, path.any_local ? IpAddress{} : path.local);
  }
  index.set(slot, Kind::Control, key);
  if (!slots_[slot].loops_echoes) return;
  const bool offering = spec.settings.echo_rx != 0us && path.state == PathStatus::Ready;
  const auto offer = offering ? AddressIndex::Offer::Made : AddressIndex::Offer::Retired;
  index.set(slot, Kind::EchoAddress, index.echo_key(path.link(), offer, path.peer.bytes()));
  index.set(slot, Kind::EchoMac, index.echo_key(path.link(), offer, path.next_hop_mac));
}

void Dispatcher::close(Slot slot, command::Farewell farewell) {
  if (moving_.contains(slot)) {
    moving_[slot].emplace_back([this, slot, farewell] { close(slot, farewell); });
    return;
  }
  slots_[slot].closing = true;
  budget_.cancel(slot);
  // The peer's echoes are still looped, in case it misses the first AdminDown.
  fabric_.index.set(slot, Kind::Control, AddressIndex::Key::None);
  send(slots_[slot].worker, command::Remove{slot, farewell});
}

bool Dispatcher::is_spent(const SlotState& state) const {
  // A slot that has had every discriminator is not used again. One use is kept in hand for skipping zero.
  return state.uses + 1 >= fabric_.discriminators.uses_per_slot();
}

void Dispatcher::recycle(Slot slot) {
  if (is_spent(slots_[slot])) return;
  // A second Remove may still be on its way, and must not meet the slot's next session.
  when_applied(slots_[slot].worker, [this, slot] { free_by_node_[slots_[slot].node].push_back(slot); });
}

void Dispatcher::move(Slot slot, WorkerId to) {
  const SlotState& state = slots_[slot];
  if (state.closing || to == state.worker || !moving_.try_emplace(slot).second) return;
  budget_.relocate(slot, to);
  send(state.worker, command::Move{slot, to, state.events_seen});
}

void Dispatcher::send(WorkerId worker, const Command& command) {
  if (const auto* attach = std::get_if<command::AttachPort>(&command))
    budget_.attach(worker, attach->port, attach->binding.kernel_backed);
  if (const auto* detach = std::get_if<command::DetachPort>(&command)) budget_.detach(worker, detach->port);
  Channel& channel = channels_[worker];
  if (!channel.overflow && !fabric_.mailboxes[worker]->commands.push(command))
    channel.overflow = std::make_unique<Overflow>();
  if (channel.overflow) channel.overflow->commands.push_back(command);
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
    while (channel.overflow && mailbox.commands.push(channel.overflow->commands.front())) {
      channel.unannounced = true;
      channel.overflow->commands.pop_front();
      if (channel.overflow->commands.empty()) channel.overflow.reset();
    }
    if (std::exchange(channel.unannounced, false) && mailbox.needs_waking())
      wake_(static_cast<WorkerId>(worker));
    unfinished |= channel.overflow != nullptr || !channel.waiting.empty();
  }
  return unfinished;
}

bool Dispatcher::caught_up() const {
  for (std::size_t worker = 0; worker < channels_.size(); ++worker) {
    if (channels_[worker].sent != fabric_.mailboxes[worker]->commands.popped()) return false;
  }
  return moving_.empty();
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

std::vector<Caller> Dispatcher::take_callers() {
  std::vector<Caller> callers;
  for (const auto& mailbox : fabric_.mailboxes) {
    for (; mailbox->callers.front() != nullptr; mailbox->callers.pop())
      callers.push_back(*mailbox->callers.front());
  }
  return callers;
}

void Dispatcher::tap(WorkerId worker, std::shared_ptr<Wiretap> tap) {
  send(worker, command::UseTap{tap.get()});
  when_applied(worker, [old = std::exchange(channels_[worker].tap, std::move(tap))] {});
}

void Dispatcher::note_state(Slot slot, bool up) {
  set_awaited(slots_[slot], !up);
  budget_.note_state(slot, up);
}

void Dispatcher::set_awaited(SlotState& state, bool awaited) {
  if (std::exchange(state.awaited, awaited) != awaited) fabric_.awaited.count(state.peer, awaited ? 1 : -1);
}

void Dispatcher::digest(const Event& event) {
  SlotState& state = slots_[event.slot];
  switch (event.kind) {
    case Event::Kind::StateChanged:
    case Event::Kind::PeerChanged:
      ++state.events_seen;
      note_state(event.slot, event.state == State::Up);
      break;
    case Event::Kind::Misplaced: break;
    case Event::Kind::Released:
      --live_;
      set_awaited(state, false);
      state.keys.reset();
      shims_.erase(event.slot);
      if (!state.loops_echoes) break;
      fabric_.index.set(event.slot, Kind::EchoAddress, AddressIndex::Key::None);
      fabric_.index.set(event.slot, Kind::EchoMac, AddressIndex::Key::None);
      break;
    case Event::Kind::Moved:
      state.worker = event.worker;
      budget_.relocate(event.slot, event.worker);
      const auto held = moving_.extract(event.slot);
      for (const auto& step : held.mapped()) step();
      break;
  }
}

}  // namespace bfdx
