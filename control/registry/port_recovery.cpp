// The part of PortSet that notices a failed device, and opens it again.
#include <spdlog/spdlog.h>

#include "control/registry/port_set.h"
#include "dataplane/os/threads.h"
#include "dataplane/port/tap.h"

namespace bfdx {
namespace {

constexpr Duration kRetryPeriod = 1s;

/// With no thread to be had, it is done on this one.
std::future<std::unique_ptr<Port>> run_aside(std::function<std::unique_ptr<Port>()> errand) {
  try {
    return std::async(std::launch::async, [errand] {
      set_up_side_thread("bfdx-port");
      return errand();
    });
  } catch (const std::system_error&) {
    std::packaged_task here{errand};
    here();
    return here.get_future();
  }
}

}  // namespace

void PortSet::check_health(PortId id, Instant now) {
  Entry& entry = ports_[id];
  if (!entry.port || entry.detaching != 0) return;
  PortHealth health = entry.port->health();
  entry.host_drops = health.host_drops;
  if (std::exchange(entry.warning, health.warning) != health.warning && !health.warning.empty())
    spdlog::warn("port {}: {}", entry.config.name, health.warning);

  // A virtual device's queue is emptied by another program, which opening it again would not help.
  if (entry.config.kind == PortKind::Pci && links_[id].carrier) {
    std::vector<TransmitWatch::Queue> queues;
    for (const WorkerId worker : entry.workers) {
      const QueueRecord& queue = workers_[worker].record->queues[id];
      queues.push_back({queue.sent.get(), queue.dropped(DropReason::TxQueueFull)});
    }
    if (entry.transmit_watch.has_hung(now, queues, health.transmitted))
      health.ailment = "a transmit queue has hung";
  } else {
    entry.transmit_watch = {};
  }
  if (health.ailment.empty()) return;

  spdlog::warn("port {}: {}, so it is opened again", entry.config.name, health.ailment);
  entry.fault = health.ailment;
  ++entry.recoveries;
  if (entry.port->tap() >= 0) entry.kept_tap = FileDescriptor::copy_of(entry.port->tap());
  close_one(id);
  on_change();
}

void PortSet::dispose_of_port(Entry& entry) {
  entry.earlier_queue_drops += entry.port->queue_drops();
  entry.earlier_host_drops += std::exchange(entry.host_drops, 0);
  entry.warning.clear();
  if (entry.config.device.empty()) return entry.port.reset();
  entry.errand = run_aside([port = std::make_shared<std::unique_ptr<Port>>(std::move(entry.port))] {
    port->reset();
    return nullptr;
  });
}

void PortSet::try_to_open(PortId id) try {
  Entry& entry = ports_[id];
  if (entry.config.device.empty()) return open_one(id);
  if (std::chrono::steady_clock::now() < entry.retry_at) return;
  entry.errand =
      run_aside([config = entry.config, context = context_for(id)] { return open_port(config, context); });
} catch (const std::runtime_error& error) {
  note_failure(ports_[id], error);
}

void PortSet::finish_errand(PortId id) try {
  if (!ports_[id].errand.valid()) return;
  if (std::unique_ptr<Port> port = ports_[id].errand.get()) adopt(id, std::move(port));
} catch (const std::runtime_error& error) {
  note_failure(ports_[id], error);
}

void PortSet::note_failure(Entry& entry, const std::runtime_error& error) {
  entry.retry_at = std::chrono::steady_clock::now() + kRetryPeriod;
  if (entry.kept_tap) Tap{FileDescriptor::copy_of(entry.kept_tap.get())}.set_carrier(false);
  if (std::exchange(entry.fault, error.what()) != entry.fault) spdlog::error(entry.fault);
}

}  // namespace bfdx
