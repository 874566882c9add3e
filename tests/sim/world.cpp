#include "tests/sim/world.h"

#include <gtest/gtest.h>

#include "tests/sim/core.h"

namespace bfdx::test {

Node::Node(World& world, const EngineOptions& options)
    : fabric{options}, dispatcher{fabric, [this](WorkerId worker) { cores_[worker]->rouse(); }} {
  for (WorkerId id = 0; id < static_cast<WorkerId>(options.workers); ++id)
    cores_.push_back(std::make_unique<Core>(world, *this, id));
}

Node::~Node() = default;

std::uint64_t Node::dropped(DropReason reason) const {
  std::uint64_t total = 0;
  for (const auto& mailbox : fabric.mailboxes) {
    for (const QueueRecord& queue : mailbox->record.queues) total += queue.dropped(reason);
  }
  return total;
}

std::vector<Event> Node::changes(Slot slot) const {
  std::vector<Event> found;
  for (const Event& event : events) {
    if (event.slot == slot && event.kind == Event::Kind::StateChanged) found.push_back(event);
  }
  return found;
}

void Node::stall(Duration length, WorkerId worker, int skip) { cores_[worker]->stall(length, skip); }

void Node::run_control() {
  if (control_frozen) return;
  dispatcher.poll([this](const Event& event) {
    events.push_back(event);
    if (event.kind == Event::Kind::Misplaced) dispatcher.move_if_room(event.slot, event.worker);
    if (event.kind == Event::Kind::Released) dispatcher.recycle(event.slot);
  });
  dispatcher.flush();
}

World::World(std::uint64_t seed) : random_{seed} { worker_allocations() = 0; }

World::~World() { EXPECT_EQ(worker_allocations(), 0) << "a worker has allocated"; }

Node& World::start(int end, EngineOptions options) {
  options.secret = random_();
  nodes_[end] = std::make_unique<Node>(*this, options);
  attach(end, *nodes_[end], 0);
  return *nodes_[end];
}

Node& World::replace(int end, Duration absence) {
  const EngineOptions options = nodes_[end]->fabric.options;
  nodes_[end].reset();
  ends_[end] = {};
  run_for(absence);
  nodes_[end] = std::make_unique<Node>(*this, options);
  attach(end, *nodes_[end], 0);
  return *nodes_[end];
}

void World::loop_back() { attach(1, *nodes_[0], 1); }

void World::attach(int end, Node& node, PortId port) {
  ends_[end] = {&node, port};
  for (WorkerId worker = 0; worker < static_cast<WorkerId>(node.cores_.size()); ++worker) {
    node.dispatcher.send(
        worker,
        command::AttachPort{
            port,
            {.filter = {mac_of(end)}, .depth = kQueueDepth, .wake_fd = 0, .kernel_backed = kernel_backed}});
  }
}

void World::inject(int end, const Frame& frame) {
  Node* node = ends_[end].node;
  if (node == nullptr) return;
  Datagram datagram;
  parse_frame(frame, filter_of(mac_of(end)), datagram);
  const std::uint64_t flow = datagram.envelope.source_port << 16U | datagram.envelope.destination_port;
  node->cores_[scramble(flow + node->steering) % node->cores_.size()]->deliver(ends_[end].port, frame);
}

void World::transmit(const Node& node, PortId port, Bytes frame) {
  const int end = ends_[0].node == &node && ends_[0].port == port ? 0 : 1;
  Datagram datagram;
  ASSERT_EQ(parse_frame(frame, filter_of(mac_of(1 - end)), datagram), DropReason::None)
      << "a worker sent a bad frame";
  Sent& sent = capture.emplace_back(Sent{.at = now_,
                                         .arrives = kNever,
                                         .end = end,
                                         .envelope = datagram.envelope,
                                         .payload = {datagram.payload.begin(), datagram.payload.end()}});
  if (!sent.is_echo()) {
    ASSERT_EQ(decode(sent.payload, sent.packet), DropReason::None) << "a worker sent a bad packet";
    ASSERT_FALSE(sent.packet.poll && sent.packet.final);
  }

  const Impairments& faults = link[end];
  if (chance(faults.loss) || (faults.drop && faults.drop(sent))) return;
  std::pair<int, Frame> delivery{1 - end, {frame.begin(), frame.end()}};
  if (sent.is_echo() && peer_forwards_echoes) {
    Envelope back = sent.envelope;
    std::swap(back.source_mac, back.destination_mac);
    --back.ttl;
    delivery = {end, frame_of(back, sent.payload)};
  }
  for (int copies = chance(faults.duplication) ? 2 : 1; copies != 0; --copies) {
    const Instant arrives = now_ + faults.delay + between(0s, faults.extra_delay);
    sent.arrives = std::min(sent.arrives, arrives);
    in_flight_.emplace(arrives, delivery);
  }
}

bool World::step(Instant limit) {
  Core* next = nullptr;
  for (const auto& node : nodes_) {
    if (!node) continue;
    for (const auto& core : node->cores_) {
      if (next == nullptr || core->resume_at() < next->resume_at()) next = core.get();
    }
  }
  const bool arrival = !in_flight_.empty() && in_flight_.begin()->first <= next->resume_at();
  const Instant due = arrival ? in_flight_.begin()->first : next->resume_at();
  now_ = std::min(due, limit);
  if (due > limit) return false;
  if (arrival) {
    const auto delivery = in_flight_.extract(in_flight_.begin());
    inject(delivery.mapped().first, delivery.mapped().second);
  } else {
    next->resume();
  }
  return true;
}

void World::run_for(Duration time) {
  run_until([] { return false; }, time);
}

bool World::run_until(const std::function<bool()>& done, Duration limit) {
  for (const auto& node : nodes_) {
    if (node) node->run_control();
  }
  const Instant end = now_ + limit;
  while (!done()) {
    if (!step(end)) return false;
  }
  return true;
}

std::vector<Sent> World::from(int end, bool echoes, Instant since) const {
  std::vector<Sent> found;
  for (const Sent& sent : capture) {
    if (sent.end == end && sent.is_echo() == echoes && sent.at >= since) found.push_back(sent);
  }
  return found;
}

std::int64_t World::between(std::int64_t low, std::int64_t high) {
  return low + static_cast<std::int64_t>(random_() % static_cast<std::uint64_t>(high - low + 1));
}

void for_each_seed(int count, const std::function<void(World&)>& property) {
  const char* only = std::getenv("BFDX_SEED");
  const char* many = std::getenv("BFDX_SEEDS");
  const int first = only != nullptr ? std::stoi(only) : 1;
  const int last = only != nullptr ? first : many != nullptr ? std::stoi(many) : count;
  for (int seed = first; seed <= last && !testing::Test::HasFailure(); ++seed) {
    SCOPED_TRACE("BFDX_SEED=" + std::to_string(seed));
    World world(seed);
    property(world);
  }
}

}  // namespace bfdx::test
