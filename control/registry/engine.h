#pragma once

#include <asio/posix/stream_descriptor.hpp>

#include "control/host/kernel_host.h"
#include "control/registry/lag_keeper.h"
#include "control/registry/load_keeper.h"
#include "control/registry/neighbour_keeper.h"
#include "control/registry/path_follower.h"
#include "control/registry/stranger_watch.h"
#include "control/registry/unsolicited_keeper.h"
#include "dataplane/port/eal.h"
#include "dataplane/port/lcores.h"

namespace bfdx {

/// What an engine takes over from the daemon before it.
struct Legacy {
  SavedSessions* sessions = nullptr;  ///< Null: there are none to resume.
  PortLegacy ports;
};

/// The ports, the workers and the session table, joined to each other and to the event loop.
class Engine {
 public:
  Engine(asio::io_context& io, const Config& config, const Legacy& legacy);

  SessionTable& sessions() { return table_; }
  PortSet& ports() { return ports_; }
  /// Null ends a capture.
  void tap(WorkerId worker, std::shared_ptr<Wiretap> tap) {
    dispatcher_.tap(worker, std::move(tap));
    table_.settle();
  }
  std::size_t capacity() const { return fabric_.options.capacity; }

  /// For a reload. Throws InputError, and then the ports are as they were.
  void configure_ports(const std::vector<PortConfig>& configs);

  void configure_types(const TypeSections& sections);
  /// For a stop, but not for a restart.
  void put_members_back() { lags_.stop(); }
  void limit_load(unsigned max_load) { dispatcher_.limit_load(max_load); }

  /// Tells the observers what the workers have reported, without waiting for the doorbell.
  void take_events();
  /// Halts the workers, and tells the observers all that they had to say. Returns false if one is stuck.
  bool pause();
  void resume() { lcores_.resume(); }

 private:
  void await_events();
  void host_changed(const HostNews& news);

  Eal eal_;
  Fabric fabric_;
  Dispatcher dispatcher_;
  KernelHost host_;
  PortSet ports_;
  ReceptionKeeper reception_;
  Lcores lcores_;  // After all that they read, so that the workers stop first.
  SessionTable table_;
  PathFollower paths_;
  NeighbourKeeper neighbours_;
  LoadKeeper load_;
  LagKeeper lags_;
  UnsolicitedKeeper unsolicited_;
  StrangerWatch strangers_;
  asio::posix::stream_descriptor doorbell_;
  Alarm more_events_;
  Alarm callers_;
  Alarm ports_changed_;
};

}  // namespace bfdx
