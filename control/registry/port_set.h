#pragma once

#include <future>

#include "control/base/alarm.h"
#include "control/host/host.h"
#include "control/host/interface_stack.h"
#include "control/registry/dispatcher.h"
#include "control/registry/port_losses.h"
#include "control/registry/transmit_watch.h"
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
  std::string mode;     ///< Empty while the port is closed.
  std::string driver;   ///< DPDK's.
  std::string fault;    ///< Why it is closed.
  std::string warning;  ///< What it runs without.
  bool restart_keeps_link = true;
  std::uint64_t recoveries = 0;
  PortLink link;
  int node = -1;
  std::vector<WorkerId> workers;  ///< By queue.
  std::uint64_t received = 0;
  std::uint64_t sent = 0;
  std::uint64_t queue_drops = 0;  ///< Lost before a worker saw them.
  std::uint64_t buffers_in_use = 0;
  std::array<std::uint64_t, kDropReasonCount> drops{};
  std::optional<DeviceCounters> device;  ///< If the kernel cannot count its frames.
};

/// The TAPs of exclusive ports, by name. Whoever holds one open keeps it, and its addresses, in being.
using Taps = std::map<std::string, FileDescriptor>;

/// What the ports take over from the daemon before.
struct PortLegacy {
  const Taps& taps;
  Instant link_expected_by{};  ///< Until then the TAPs keep their carrier.
  bool last_resort = false;    ///< No other daemon would run the sessions, so a port may fail to open.
};

/// The ports: it opens them, shares their queues among the workers, opens one again when its interface is
/// recreated or its device has failed, and follows the config. The workers must have stopped before it ends.
class PortSet {
 public:
  PortSet(asio::io_context& io, Dispatcher& dispatcher, std::vector<WorkerInfo> workers, Host& host);

  /// Throws std::runtime_error.
  void open(const std::vector<PortConfig>& configs, const std::function<void(WorkerId)>& wake,
            const PortLegacy& legacy);
  /// For a reload. A port that is the same is not touched, and one that has gone is closed a few seconds
  /// later. Throws InputError, and then the ports are as they were.
  void configure(const std::vector<PortConfig>& configs);
  Taps taps() const;
  /// Call after the kernel's links have changed. Returns whether that concerns a port, and so cannot wait.
  bool follow_host();
  /// Called when links() has changed by itself, or commands are waiting to be flushed.
  /// Then no sieve may keep out a packet with no discriminator.
  bool welcomes_strangers = false;
  std::function<void()> on_change;
  /// Tells a port which frames are ours. `mac` is the one that most of them have.
  void expect(PortId id, const MacAddress& mac, const Intake& intake);

  const std::vector<PortLink>& links() const { return links_; }
  const std::vector<WorkerInfo>& workers() const { return workers_; }
  /// In order, without those that are leaving.
  std::vector<PortId> ids() const;
  /// The workers that can send on it, by queue.
  const std::vector<WorkerId>& workers_of(PortId port) const { return ports_[port].workers; }
  PortStatus status(PortId port);
  /// Frames lost in any queue of the port, or between workers, from shortly before `start` until now.
  std::uint64_t losses_since(PortId port, Instant start);
  /// Whether that may leave out the last few milliseconds, until the device has answered.
  bool counts_losses_late(PortId port) const {
    return ports_[port].port && ports_[port].port->counts_drops_late();
  }

 private:
  struct Entry {
    PortConfig config;     ///< With no name if the number is free.
    bool matched = false;  ///< By a pattern, so it goes with its interface.
    Instant leaves_at = kNever;
    std::unique_ptr<Port> port;
    FileDescriptor kept_tap;  ///< For its next opening.
    /// A thread that is closing or opening its device.
    std::future<std::unique_ptr<Port>> errand;
    Instant retry_at{};
    TransmitWatch transmit_watch;
    std::uint64_t recoveries = 0;
    std::string warning;
    std::uint64_t host_drops = 0;
    std::uint64_t earlier_host_drops = 0;
    std::vector<WorkerId> workers;
    std::size_t detaching = 0;  ///< Workers that have yet to let go of it.
    std::string fault;
    MacAddress usual_mac;
    std::optional<Intake> intake;
    std::tuple<IfIndex, Standing, bool> membership{};  ///< Its master, and whether that uses it.
    std::uint64_t earlier_queue_drops = 0;
    PortLosses losses;
    std::uint64_t strangers = 0;  ///< At the last tick.
    Instant sift_until{};
    std::optional<Sieve> sieve;
  };

  // port_set.cpp: one port's life.
  PortContext context_for(PortId id, Instant link_expected_by = {}) const;
  void open_one(PortId id, Instant link_expected_by = {});
  void adopt(PortId id, std::unique_ptr<Port> port);
  void choose_workers(Entry& entry) const;
  void attach(PortId id);
  void close_one(PortId id);
  /// Waits for the workers. Throws std::runtime_error if one is stuck.
  void close_now(PortId id);
  /// Returns whether its place in a bond or a bridge has changed.
  bool follow_one(PortId id);
  void sample(PortId id);
  /// Has the kernel drop strangers for a while, if there are many.
  void watch_strangers(PortId id, Instant now);
  void tick();

  // port_recovery.cpp: ports that fail. A device can take seconds to close or open, and verdicts cannot wait.
  void check_health(PortId id, Instant now);
  void dispose_of_port(Entry& entry);
  void try_to_open(PortId id);
  /// Waits for it, if it has not ended.
  void finish_errand(PortId id);
  void note_failure(Entry& entry, const std::runtime_error& error);

  // port_choice.cpp: which ports there are.
  PortId id_of(std::string_view name) const;
  /// kNoPort if there are too many.
  PortId enrol(const PortConfig& config);
  void free_number(PortId id);
  /// What the config says of an interface: its own [[port]], or else that of the first pattern that takes it.
  std::optional<PortConfig> config_for(std::string_view name) const;
  void match_patterns();
  void apply(const std::vector<PortConfig>& configs);
  void reopen(PortId id, const PortConfig& config);

  Dispatcher& dispatcher_;
  std::vector<WorkerInfo> workers_;
  Host& host_;
  std::function<void(WorkerId)> wake_;
  std::vector<PortConfig> configs_;
  std::vector<Entry> ports_;
  std::vector<PortLink> links_;
  bool said_full_ = false;
  Alarm ticking_;
};

}  // namespace bfdx
