#pragma once

#include <deque>
#include <random>

#include "tests/support/frames.h"

/// The shipping worker loop in virtual time. Each worker runs on a fiber of its own, so it can be stalled at
/// any reading of the clock, and a seed decides everything.
namespace bfdx::test {

class Core;
class World;

/// A frame that one end put on the link.
struct Sent {
  Instant at;
  Instant arrives;  ///< kNever if it was lost.
  int end = 0;
  Envelope envelope;
  Frame payload;
  ControlPacket packet;

  bool is_echo() const { return envelope.destination_port == kEchoPort; }
};

struct Impairments {
  double loss = 0;
  double duplication = 0;
  Duration delay = 10us;
  Duration extra_delay{};  ///< Up to this much more, for each frame, which reorders them.
  std::function<bool(const Sent&)> drop;
};

/// One daemon: its workers, and as much of a control thread as they need.
class Node {
 public:
  Node(World& world, const EngineOptions& options);
  ~Node();
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;

  Slot open(const SessionSpec& spec, WorkerId worker = 0) { return dispatcher.open(worker, spec); }
  SessionView view(Slot slot = 0) const { return fabric.store.view(slot); }
  SessionStatus status(Slot slot = 0) const { return view(slot).status(); }
  const WorkerRecord& record(WorkerId worker = 0) const { return fabric.mailboxes[worker]->record; }
  std::uint64_t dropped(DropReason reason) const;
  /// The state changes that the control thread has heard for a session.
  std::vector<Event> changes(Slot slot = 0) const;

  /// The worker stops for `length` at its next reading of the clock but `skip`.
  void stall(Duration length, WorkerId worker = 0, int skip = 0);

  Fabric fabric;
  Dispatcher dispatcher;
  std::vector<Event> events;
  Duration send_cost{};  ///< The time that a frame takes its worker.
  Duration receive_cost{};
  std::size_t longest_burst = SIZE_MAX;
  bool control_frozen = false;
  std::uint64_t steering = 0;  ///< Changing it makes the NIC send each flow to another worker.

 private:
  friend World;
  friend Core;
  void run_control();

  std::vector<std::unique_ptr<Core>> cores_;
};

class World {
 public:
  static constexpr Duration kPassTime = 100ns;
  /// How late a timer can be: one tick, and a few passes.
  static constexpr Duration kLateness = TimingWheel::kTick + 10 * kPassTime;
  static constexpr std::uint32_t kQueueDepth = 1024;

  explicit World(std::uint64_t seed = 1);
  /// Fails the test if a worker has allocated.
  ~World();
  World(const World&) = delete;
  World& operator=(const World&) = delete;

  /// Starts a daemon whose port 0 is that end of the link. Any daemon that was there vanishes without a word.
  Node& start(int end, EngineOptions options = {.poll = PollMode::Adaptive});
  /// The daemon at an end vanishes, and `absence` later one with the same secret starts there.
  Node& replace(int end, Duration absence);
  /// Makes end 1 a second port of the daemon at end 0.
  void loop_back();
  /// Gives a frame to an end now. With no daemon at the other end, a test plays the peer this way.
  void inject(int end, const Frame& frame);

  void run_for(Duration time);
  /// Returns whether `done` came true within `limit`.
  bool run_until(const std::function<bool()>& done, Duration limit);
  Instant now() const { return now_; }

  /// One end's control packets, or its echoes, from `since` on.
  std::vector<Sent> control_from(int end, Instant since = {}) const { return from(end, false, since); }
  std::vector<Sent> echoes_from(int end, Instant since = {}) const { return from(end, true, since); }

  std::int64_t between(std::int64_t low, std::int64_t high);
  Duration between(Duration low, Duration high) { return Duration{between(low.count(), high.count())}; }
  bool chance(double probability) { return static_cast<double>(between(0, 999'999)) < probability * 1e6; }

  std::array<Impairments, 2> link;    ///< By the end that sends.
  bool kernel_backed = false;         ///< What the ports of later daemons say.
  bool peer_forwards_echoes = false;  ///< End 1 is a plain router.
  std::deque<Sent> capture;
  /// Called whenever a worker has found one of its queues empty, or nearly, so a test can flood it.
  std::function<void()> on_receive;

 private:
  friend Core;
  struct End {
    Node* node = nullptr;
    PortId port = 0;
  };

  std::vector<Sent> from(int end, bool echoes, Instant since) const;
  void attach(int end, Node& node, PortId port);
  void transmit(const Node& node, PortId port, Bytes frame);
  /// Runs the next thing that is due by `limit`. Returns false if there is none.
  bool step(Instant limit);

  std::mt19937_64 random_;
  Instant now_{1000s};
  std::array<std::unique_ptr<Node>, 2> nodes_;
  std::array<End, 2> ends_;
  std::multimap<Instant, std::pair<int, Frame>> in_flight_;
};

/// Runs a property for seeds 1 to `count`, and names the seed of a failure. BFDX_SEED runs that one alone,
/// and BFDX_SEEDS sets another count.
void for_each_seed(int count, const std::function<void(World&)>& property);

}  // namespace bfdx::test
