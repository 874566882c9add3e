#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory_resource>

#include "control/registry/budget.h"
#include "control/registry/session_image.h"
#include "dataplane/engine/fabric.h"

namespace bfdx {

/// All that a worker needs to run a session.
struct SessionSpec {
  SessionSettings settings;
  std::shared_ptr<const Keyring> keys;  ///< Null: no authentication.
  Path path;
  std::shared_ptr<const Shims> shims;  ///< Owns those of `path`.
  IpAddress echo_source;               ///< Empty: the path's local address.
};

/// The control thread's end of the engine. It hands out slots, sends commands and collects events, and never
/// waits for a worker: what does not fit a ring is kept until flush() can send it.
class Dispatcher {
 public:
  /// `wake` rouses a sleeping worker.
  Dispatcher(Fabric& fabric, std::function<void(WorkerId)> wake);
  Dispatcher(const Dispatcher&) = delete;
  Dispatcher& operator=(const Dispatcher&) = delete;

  /// kNoSlot if the store is full. `node` is the NUMA node for its memory, or -1.
  Slot open(WorkerId worker, const SessionSpec& spec, int node = -1);
  /// The slot that open() would take.
  Slot next_slot(int node);
  void update(Slot slot, const SessionSpec& spec);
  /// A Released event follows. Calling it again before that can cut the farewell short.
  void close(Slot slot, command::Farewell farewell);
  /// After its Released event, once no reader sees the slot.
  void recycle(Slot slot);
  /// A Moved event follows. Does nothing while the session is moving or closing.
  void move(Slot slot, WorkerId to);
  /// For an Event::Kind::Misplaced: the same, if that worker has room.
  void move_if_room(Slot slot, WorkerId to);

  /// In percent of each worker. Zero, no limit, is how it starts.
  void limit_load(unsigned max_load) { budget_.limit_to(max_load); }
  /// Measures the workers, and slows or promotes sessions. Call flush() next, and this after
  /// budget().pause().
  void balance(Instant now);
  const Budget& budget() const { return budget_; }

  /// Goes on with a session of an earlier daemon that had the same secret and capacity. The discriminator
  /// names its slot, which must be unused. Only before restore_uses().
  Slot reopen(WorkerId worker, const SessionSpec& spec, const SessionImage& image, int node = -1);
  /// How many discriminators each slot has had.
  std::vector<std::uint32_t> uses() const;
  /// Ends the reopening. Call it before any open(), with that daemon's uses().
  void restore_uses(std::span<const std::uint32_t> uses);

  void send(WorkerId worker, const Command& command);
  /// Runs `action` from a later flush(), once the worker has applied every command sent so far.
  void when_applied(WorkerId worker, std::function<void()> action);
  /// Returns whether it must be called again soon.
  bool flush();

  /// Whether the workers have carried out all that was asked of them.
  bool caught_up() const;

  /// Passes on up to `limit` events of each worker. Returns how many.
  std::size_t poll(const std::function<void(const Event&)>& handle, std::size_t limit = SIZE_MAX);
  bool has_callers() const {
    return std::ranges::any_of(fabric_.mailboxes,
                               [](const auto& mailbox) { return mailbox->callers.front() != nullptr; });
  }
  std::vector<Caller> take_callers();
  /// Has the worker use this tap, or none. It is kept for as long as the worker may touch it.
  void tap(WorkerId worker, std::shared_ptr<Wiretap> tap);

  const Fabric& fabric() const { return fabric_; }
  std::uint32_t discriminator(Slot slot) const { return fabric_.store.hot(slot).discriminator; }
  WorkerId worker_of(Slot slot) const { return slots_[slot].worker; }
  /// Sessions that have not been released, closing ones included.
  std::size_t live() const { return live_; }

 private:
  struct SlotState {
    std::shared_ptr<const Keyring> keys;
    std::uint32_t uses = 0;
    std::uint32_t events_seen = 0;
    std::int8_t node = -1;
    WorkerId worker = 0;
    bool closing = false;
    /// Now or earlier: the peer's echoes outlast a change until it has heard of it.
    bool loops_echoes = false;
    bool awaited = false;  ///< It counts in Fabric::awaited, under `peer`.
    AwaitedPeers::Key peer = 0;
  };

  /// In memory of its own. Among the sessions that are made meanwhile, it would leave as many holes.
  struct Overflow {
    std::pmr::unsynchronized_pool_resource memory;
    std::pmr::deque<Command> commands{&memory};
  };

  struct Channel {
    std::unique_ptr<Overflow> overflow;  ///< Null while the ring has taken everything.
    std::deque<std::pair<std::uint64_t, std::function<void()>>> waiting;
    std::shared_ptr<Wiretap> tap;
    std::uint64_t sent = 0;
    bool unannounced = false;
  };

  void grow(int node);
  /// Empty if the store is full.
  std::deque<Slot>& free_slots_for(int node);
  void keep_shims(Slot slot, const std::shared_ptr<const Shims>& shims);
  bool is_spent(const SlotState& state) const;
  void index(Slot slot, const SessionSpec& spec);
  void digest(const Event& event);
  void note_state(Slot slot, bool up);
  void set_awaited(SlotState& state, bool awaited);
  Budget::Actions budget_actions();
  command::Retime timers_of(Slot slot) const;
  void retime(Slot slot);
  Interval pace_of_peer(Slot slot) const;

  Fabric& fabric_;
  std::function<void(WorkerId)> wake_;
  std::deque<SlotState> slots_;
  std::map<int, std::deque<Slot>> free_by_node_;
  /// What is asked of a moving session waits here, as it must reach the worker that ends up with it.
  std::map<Slot, std::vector<std::function<void()>>> moving_;
  std::map<Slot, std::shared_ptr<const Shims>> shims_;
  std::vector<Channel> channels_;
  Budget budget_;
  std::size_t live_ = 0;
};

}  // namespace bfdx
