#pragma once

#include <deque>

#include "control/base/alarm.h"
#include "control/host/path_resolver.h"
#include "control/registry/dispatcher.h"
#include "dataplane/os/file_descriptor.h"
#include "dataplane/port/port.h"

namespace bfdx {

struct WorkerInfo {
  unsigned cpu = 0;
  int node = 0;
  const WorkerRecord* record = nullptr;
};

struct PortStatus {
  std::string name;
  std::string mode;    ///< Empty while the port is closed.
  std::string driver;  ///< DPDK's.
  std::string fault;   ///< Why it is closed.
  PortLink link;
  int node = -1;
  std::vector<WorkerId> workers;  ///< By queue.
  std::uint64_t received = 0;
  std::uint64_t sent = 0;
  std::uint64_t queue_drops = 0;  ///< Lost before a worker saw them.
  std::uint64_t buffers_in_use = 0;
  std::array<std::uint64_t, kDropReasonCount> drops{};
};

/// The TAPs of exclusive ports, by name. Whoever holds one open keeps it, and its addresses, in being.
using Taps = std::map<std::string, FileDescriptor>;

/// The configured ports: it opens them, shares their queues among the workers, and opens one again when its
/// interface is recreated. The workers must have stopped before it ends.
class PortSet {
 public:
  PortSet(asio::io_context& io, Dispatcher& dispatcher, std::vector<WorkerInfo> workers, Host& host);

  /// Throws std::runtime_error. Call follow_host() once the host's state has caught up.
  /// `inherited` are from before a restart, and keep their carrier until `link_expected_by` at least.
  void open(const std::vector<PortConfig>& configs, const std::function<void(WorkerId)>& wake,
            const Taps& inherited, Instant link_expected_by);
  Taps taps() const;
  /// Call after the kernel's links have changed.
  void follow_host();
  /// Called when links() has changed by itself, or commands are waiting to be flushed.
  std::function<void()> on_change;

  const std::vector<PortLink>& links() const { return links_; }
  const std::vector<WorkerInfo>& workers() const { return workers_; }
  std::size_t size() const { return ports_.size(); }
  const std::string& name(PortId port) const { return ports_[port].config.name; }
  /// The workers that can send on it, by queue.
  const std::vector<WorkerId>& workers_of(PortId port) const { return ports_[port].workers; }
  PortStatus status(PortId port);
  /// Frames lost in any queue of the port, or between workers, from shortly before `start` until now.
  std::uint64_t losses_since(PortId port, Instant start);

 private:
  struct Sample {
    Instant at;
    std::uint64_t losses;
  };

  struct Entry {
    PortConfig config;
    std::unique_ptr<Port> port;
    std::vector<WorkerId> workers;
    std::size_t detaching = 0;  ///< Workers that have yet to let go of it.
    std::string fault;
    std::uint64_t earlier_queue_drops = 0;
    Sample latest{};
    std::deque<Sample> rises;  ///< When the count was seen to have risen, and what it was before.
  };

  void open_one(PortId id, int inherited_tap = -1, Instant link_expected_by = {});
  void choose_workers(Entry& entry) const;
  void attach(PortId id);
  void close_one(PortId id);
  void follow_one(PortId id);
  void sample(PortId id);

  Dispatcher& dispatcher_;
  std::vector<WorkerInfo> workers_;
  Host& host_;
  std::function<void(WorkerId)> wake_;
  std::vector<Entry> ports_;
  std::vector<PortLink> links_;
  Alarm sampling_;
};

}  // namespace bfdx
