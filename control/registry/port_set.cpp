#include "control/registry/port_set.h"

#include <net/if.h>
#include <spdlog/spdlog.h>

#include <numeric>

namespace bfdx {
namespace {

constexpr const char* kInterfaceGone = "its interface has gone";

}  // namespace
namespace {

constexpr Duration kSamplePeriod = 250ms;
constexpr std::size_t kMostRises = 1024;

}  // namespace

PortSet::PortSet(asio::io_context& io, Dispatcher& dispatcher, std::vector<WorkerInfo> workers, Host& host)
    : dispatcher_{dispatcher},
      workers_{std::move(workers)},
      host_{host},
      sampling_{io, [this] {
                  for (PortId id = 0; id < static_cast<PortId>(ports_.size()); ++id) sample(id);
                  sampling_.within(kSamplePeriod);
                }} {}

void PortSet::open(const std::vector<PortConfig>& configs, const std::function<void(WorkerId)>& wake,
                   const Taps& inherited, Instant link_expected_by) {
  wake_ = wake;
  ports_.resize(configs.size());
  links_.resize(configs.size());
  for (PortId id = 0; id < static_cast<PortId>(configs.size()); ++id) {
    ports_[id].config = configs[id];
    const auto tap = inherited.find(configs[id].name);
    open_one(id, tap == inherited.end() ? -1 : tap->second.get(), link_expected_by);
  }
  sampling_.within(kSamplePeriod);
}

Taps PortSet::taps() const {
  Taps taps;
  for (const Entry& entry : ports_) {
    if (entry.port && entry.port->tap() >= 0)
      taps[entry.config.name] = FileDescriptor::copy_of(entry.port->tap());
  }
  return taps;
}

void PortSet::open_one(PortId id, int inherited_tap, Instant link_expected_by) {
  Entry& entry = ports_[id];
  entry.port = open_port(entry.config, {.id = id,
                                        .workers = static_cast<std::uint16_t>(workers_.size()),
                                        .inherited_tap = inherited_tap,
                                        .link_expected_by = link_expected_by});
  entry.fault.clear();
  links_[id] = {.index = if_nametoindex(entry.config.name.c_str()), .mac = entry.port->device().mac()};
  // Starting a device writes its MAC back to the interface, and the kernel then forgets every neighbour. The
  // host's state has not yet heard of that.
  for (const auto& [key, neighbour] : host_.state().neighbours) {
    if (key.first != links_[id].index || neighbour.state != NeighbourState::Static ||
        !key.second.is_unicast())
      continue;
    host_.add_static_neighbour(key, neighbour.mac);
  }
  if (entry.workers.size() != entry.port->queues().size()) choose_workers(entry);
  entry.port->start_host_link([wake = wake_,
                               mailbox = dispatcher_.fabric().mailboxes[entry.workers.front()].get(),
                               first = entry.workers.front()] {
    if (mailbox->needs_waking()) wake(first);
  });
  attach(id);
  spdlog::info("port {}: {} through {}, {} queue(s)", entry.config.name, entry.port->mode(),
               entry.port->device().driver(), entry.workers.size());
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
    binding.filter.mac = links_[id].mac;
    dispatcher_.send(entry.workers[i], command::AttachPort{id, binding});
  }
}

void PortSet::close_one(PortId id) {
  Entry& entry = ports_[id];
  entry.fault = kInterfaceGone;
  spdlog::warn("port {}: {}", entry.config.name, entry.fault);
  links_[id] = {};
  entry.detaching = entry.workers.size();
  for (const WorkerId worker : entry.workers) {
    dispatcher_.send(worker, command::DetachPort{id});
    dispatcher_.when_applied(worker, [this, id] {
      Entry& closing = ports_[id];
      if (--closing.detaching != 0) return;
      closing.earlier_queue_drops += closing.port->queue_drops();
      closing.port.reset();
      follow_one(id);
      on_change();
    });
  }
}

void PortSet::follow_host() {
  for (PortId id = 0; id < static_cast<PortId>(ports_.size()); ++id) follow_one(id);
}

void PortSet::follow_one(PortId id) {
  Entry& entry = ports_[id];
  if (entry.detaching != 0) return;
  const Link* link = host_.state().link(entry.config.name);
  if (entry.port && (link == nullptr || link->index != links_[id].index)) return close_one(id);
  if (!entry.port) {
    // An exclusive port makes its own interface. For any other, DPDK writes back the flags and the MAC that
    // it read, which would undo what the interface's maker is still setting.
    if (entry.config.device.empty() && (link == nullptr || !link->up)) {
      entry.fault = link == nullptr ? kInterfaceGone : "its interface is back, but has not been set up";
      return;
    }
    try {
      open_one(id);
    } catch (const std::runtime_error& error) {
      entry.port.reset();
      if (std::exchange(entry.fault, error.what()) != entry.fault) spdlog::error(entry.fault);
      return;
    }
    if (link == nullptr || link->index != links_[id].index) return;
  }
  entry.port->link_changed();
  if (std::exchange(links_[id].carrier, link->carrier) != link->carrier) {
    spdlog::info("port {}: carrier {}", entry.config.name, link->carrier ? "up" : "lost");
  }
  if (link->mac != links_[id].mac) {
    links_[id].mac = link->mac;
    entry.port->use_mac(link->mac);
    attach(id);
  }
}

PortStatus PortSet::status(PortId id) {
  Entry& entry = ports_[id];
  PortStatus status{.name = entry.config.name,
                    .fault = entry.fault,
                    .link = links_[id],
                    .workers = entry.workers,
                    .queue_drops = entry.earlier_queue_drops};
  if (entry.port) {
    status.mode = entry.port->mode();
    status.driver = entry.port->device().driver();
    status.node = entry.port->device().node();
    status.queue_drops += entry.port->queue_drops();
    status.buffers_in_use = entry.port->device().buffers_in_use();
  }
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
  const Instant now = std::chrono::steady_clock::now();
  if (losses != entry.latest.losses) entry.rises.push_back({now, entry.latest.losses});
  if (entry.rises.size() > kMostRises) entry.rises.pop_front();
  entry.latest = {now, losses};
}

std::uint64_t PortSet::losses_since(PortId id, Instant start) {
  Entry& entry = ports_[id];
  // Thousands of sessions may fail together, and asking the device takes a system call.
  if (std::chrono::steady_clock::now() - entry.latest.at > 1ms) sample(id);
  const auto first = std::ranges::upper_bound(entry.rises, start, {}, &Sample::at);
  return first == entry.rises.end() ? 0 : entry.latest.losses - first->losses;
}

}  // namespace bfdx
