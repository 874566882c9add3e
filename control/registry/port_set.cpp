#include "control/registry/port_set.h"

#include <net/if.h>
#include <spdlog/spdlog.h>

#include <numeric>
#include <thread>

namespace bfdx {
namespace {

constexpr const char* kInterfaceGone = "its interface has gone";
constexpr Duration kSamplePeriod = 250ms;
constexpr std::uint64_t kMostStrangersPerSample = 25'000;
/// A sieve hides whether the flood goes on.
constexpr Duration kSiftingTime = 5s;
constexpr Duration kLongestDetaching = 2s;

}  // namespace

PortSet::PortSet(asio::io_context& io, Dispatcher& dispatcher, std::vector<WorkerInfo> workers, Host& host)
    : dispatcher_{dispatcher}, workers_{std::move(workers)}, host_{host}, ticking_{io, [this] { tick(); }} {
  ports_.reserve(kMaxPorts);  // So that no entry ever moves.
}

void PortSet::tick() {
  const Instant now = std::chrono::steady_clock::now();
  for (PortId id = 0; id < static_cast<PortId>(ports_.size()); ++id) {
    sample(id);
    watch_strangers(id, now);
    check_health(id, now);
    const Entry& entry = ports_[id];
    const bool errand_over = entry.errand.valid() && entry.errand.wait_for(0s) == std::future_status::ready;
    if (errand_over) {
      finish_errand(id);
      host_.catch_up();  // For a TAP that it has made.
    }
    const bool awaits_device = !entry.port && !entry.config.device.empty() && entry.retry_at <= now;
    if (entry.leaves_at > now && !errand_over && !awaits_device) continue;
    follow_one(id);
    on_change();
  }
  ticking_.within(kSamplePeriod);
}

void PortSet::watch_strangers(PortId id, Instant now) try {
  Entry& entry = ports_[id];
  std::uint64_t strangers = 0;
  for (const WorkerInfo& worker : workers_) {
    for (const DropReason reason :
         {DropReason::UnknownDiscriminator, DropReason::NoSession, DropReason::Flood})
      strangers += worker.record->queues[id].dropped(reason);
  }
  if (strangers > std::exchange(entry.strangers, strangers) + kMostStrangersPerSample && entry.port) {
    if (now - entry.sift_until > kSiftingTime)
      spdlog::warn("port {}: it is flooded with packets that serve no session", entry.config.name);
    entry.sift_until = now + kSiftingTime;
  }
  const Fabric& fabric = dispatcher_.fabric();
  std::optional<Sieve> sieve;
  if (now < entry.sift_until)
    sieve = Sieve::of(fabric.discriminators, fabric.store.end(), fabric.awaited.any() || welcomes_strangers);
  if (entry.port && std::exchange(entry.sieve, sieve) != sieve) entry.port->sift(sieve);
} catch (const std::runtime_error& error) {
  spdlog::error("port {}: {}", ports_[id].config.name, error.what());
}

Taps PortSet::taps() const {
  Taps taps;
  for (const Entry& entry : ports_) {
    const int tap = entry.port ? entry.port->tap() : entry.kept_tap.get();
    if (tap >= 0) taps[entry.config.name] = FileDescriptor::copy_of(tap);
  }
  return taps;
}

PortContext PortSet::context_for(PortId id, Instant link_expected_by) const {
  return {id, static_cast<std::uint16_t>(workers_.size()), ports_[id].kept_tap.get(), link_expected_by};
}

void PortSet::open_one(PortId id, Instant link_expected_by) {
  adopt(id, open_port(ports_[id].config, context_for(id, link_expected_by)));
}

void PortSet::adopt(PortId id, std::unique_ptr<Port> port) {
  Entry& entry = ports_[id];
  entry.port = std::move(port);
  if (entry.port->tap() >= 0) entry.kept_tap = {};
  entry.port->limit_host_to(entry.config.host_mbps);
  entry.transmit_watch = {};
  entry.fault.clear();
  entry.intake.reset();
  entry.sieve.reset();
  entry.usual_mac = entry.port->mac();
  links_[id] = {.name = links_[id].name,
                .index = if_nametoindex(entry.config.name.c_str()),
                .mac = entry.usual_mac,
                .leaving = links_[id].leaving,
                .mtu = entry.port->largest_packet()};
  // Starting a device writes its MAC back to the interface, and the kernel then forgets every neighbour. The
  // host's state has not yet heard of that.
  for (const auto& [key, neighbour] : host_.state().neighbours) {
    if (key.first != links_[id].index || neighbour.state != NeighbourState::Static ||
        !key.second.is_unicast())
      continue;
    host_.add_static_neighbour(key, neighbour.mac);
  }
  if (entry.workers.size() != entry.port->queues().size()) choose_workers(entry);
  entry.port->start([wake = wake_, mailbox = dispatcher_.fabric().mailboxes[entry.workers.front()].get(),
                     first = entry.workers.front()] {
    if (mailbox->needs_waking()) wake(first);
  });
  attach(id);
  spdlog::info("port {}: {} through {}, {} queue(s)", entry.config.name, entry.port->mode(),
               entry.port->driver(), entry.workers.size());
}

void PortSet::choose_workers(Entry& entry) const {
  entry.workers.clear();
  std::vector<WorkerId> candidates(workers_.size());
  std::iota(candidates.begin(), candidates.end(), 0);
  const int node = entry.port->device().node();
  std::ranges::stable_sort(candidates, {}, [&](WorkerId worker) {
    const auto queues = std::ranges::count_if(
        ports_, [&](const Entry& other) { return std::ranges::count(other.workers, worker); });
    return std::pair{node >= 0 && workers_[worker].node != node, queues};
  });
  candidates.resize(entry.port->queues().size());
  entry.workers = candidates;
}

void PortSet::attach(PortId id) {
  const Entry& entry = ports_[id];
  for (std::size_t i = 0; i < entry.workers.size(); ++i) {
    QueueBinding binding = entry.port->queues()[i];
    binding.filter.mac = entry.usual_mac;
    dispatcher_.send(entry.workers[i], command::AttachPort{id, binding});
  }
}

void PortSet::expect(PortId id, const MacAddress& mac, const Intake& intake) {
  Entry& entry = ports_[id];
  if (!entry.port || entry.detaching != 0 || links_[id].leaving) return;
  if (std::exchange(entry.usual_mac, mac) != mac) attach(id);
  if (entry.intake == intake) return;
  try {
    entry.port->take(intake);
    entry.intake = intake;
    entry.fault.clear();
  } catch (const std::runtime_error& error) {
    if (std::exchange(entry.fault, error.what()) != entry.fault)
      spdlog::error("port {}: {}", entry.config.name, entry.fault);
  }
}

void PortSet::close_one(PortId id) {
  Entry& entry = ports_[id];
  links_[id] = {.name = links_[id].name, .leaving = links_[id].leaving};
  entry.detaching = entry.workers.size();
  for (const WorkerId worker : entry.workers) {
    dispatcher_.send(worker, command::DetachPort{id});
    dispatcher_.when_applied(worker, [this, id] {
      if (--ports_[id].detaching != 0) return;
      dispose_of_port(ports_[id]);
      on_change();
    });
  }
}

void PortSet::close_now(PortId id) {
  Entry& entry = ports_[id];
  finish_errand(id);
  if (!entry.port) return;
  // The TAP has the host's addresses and routes.
  if (entry.port->tap() >= 0) entry.kept_tap = FileDescriptor::copy_of(entry.port->tap());
  if (entry.detaching == 0) close_one(id);
  const Instant limit = std::chrono::steady_clock::now() + kLongestDetaching;
  for (dispatcher_.flush(); entry.port; dispatcher_.flush()) {
    if (std::chrono::steady_clock::now() > limit) throw std::runtime_error{"a worker is stuck"};
    std::this_thread::sleep_for(50us);
  }
  finish_errand(id);
}

bool PortSet::follow_host() {
  const std::vector<PortLink> before = links_;
  match_patterns();
  bool moved = false;
  for (PortId id = 0; id < static_cast<PortId>(ports_.size()); ++id) moved |= follow_one(id);
  return moved || links_ != before;
}

bool PortSet::follow_one(PortId id) {
  Entry& entry = ports_[id];
  if (entry.config.name.empty() || entry.detaching != 0 || entry.errand.valid()) return false;
  const Link* link = host_.state().links.named(links_[id].name);
  const bool gone = link == nullptr || link->index != links_[id].index;
  if (entry.port && (gone || entry.leaves_at <= std::chrono::steady_clock::now())) {
    entry.fault = kInterfaceGone;
    if (!links_[id].leaving) spdlog::warn("port {}: {}", entry.config.name, entry.fault);
    close_one(id);
    return false;
  }
  if (!entry.port) {
    if (links_[id].leaving || (entry.matched && link == nullptr)) {
      free_number(id);
      return false;
    }
    // An exclusive port makes its own interface. For any other, DPDK writes back the flags and the MAC that
    // it read, which would undo what the interface's maker is still setting.
    if (entry.config.device.empty() && (link == nullptr || !link->up)) {
      entry.fault = link == nullptr ? kInterfaceGone : "its interface has not been set up";
      return false;
    }
    if (link == nullptr) entry.kept_tap = {};
    try_to_open(id);
    if (!entry.port || link == nullptr || link->index != links_[id].index) return false;
  }
  entry.port->link_changed();
  if (std::exchange(links_[id].carrier, link->carrier) != link->carrier) {
    spdlog::info("port {}: carrier {}", entry.config.name, link->carrier ? "up" : "lost");
  }
  if (!link->tunnel) links_[id].mac = link->mac;
  const auto bridging = host_.state().bridging.find(link->index);
  const std::tuple membership{link->master, link->standing,
                              bridging != host_.state().bridging.end() && bridging->second.forwarding};
  return std::exchange(entry.membership, membership) != membership;
}

PortStatus PortSet::status(PortId id) {
  Entry& entry = ports_[id];
  PortStatus status{.name = entry.config.name,
                    .fault = entry.fault,
                    .warning = entry.warning,
                    .recoveries = entry.recoveries,
                    .link = links_[id],
                    .workers = entry.workers,
                    .queue_drops = entry.earlier_queue_drops};
  if (entry.port) {
    status.mode = entry.port->mode();
    status.driver = entry.port->driver();
    status.restart_keeps_link = entry.port->keeps_link_when_closed();
    status.node = entry.port->device().node();
    status.queue_drops += entry.port->queue_drops();
    status.device = entry.port->counters();
    status.buffers_in_use = entry.port->device().buffers_in_use();
  }
  status.drops[static_cast<std::size_t>(DropReason::HostQueueFull)] =
      entry.earlier_host_drops + entry.host_drops;
  for (const WorkerInfo& worker : workers_) {
    const QueueRecord& queue = worker.record->queues[id];
    status.received += queue.received.get();
    status.sent += queue.sent.get();
    for (std::size_t reason = 0; reason < kDropReasonCount; ++reason)
      status.drops[reason] += queue.drops[reason].get();
  }
  return status;
}

void PortSet::sample(PortId id) {
  Entry& entry = ports_[id];
  std::uint64_t losses = entry.earlier_queue_drops + (entry.port ? entry.port->queue_drops() : 0);
  for (const WorkerInfo& worker : workers_) {
    for (const DropReason reason : {DropReason::HandOffFull, DropReason::NoBuffer, DropReason::TxQueueFull}) {
      losses += worker.record->queues[id].dropped(reason);
    }
  }
  entry.losses.sample(std::chrono::steady_clock::now(), losses);
}

std::uint64_t PortSet::losses_since(PortId id, Instant start) {
  const PortLosses& losses = ports_[id].losses;
  // Thousands of sessions may fail together, and asking the device takes a system call.
  if (std::chrono::steady_clock::now() - losses.sampled_at() > 1ms) sample(id);
  return losses.since(start);
}

}  // namespace bfdx
