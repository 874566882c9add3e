#pragma once

#include <asio/posix/stream_descriptor.hpp>
#include <asio/steady_timer.hpp>

#include "control/host/host.h"
#include "control/host/netlink_socket.h"

namespace bfdx {

/// Follows this network namespace over netlink.
class KernelHost final : public Host {
 public:
  struct Listener {
    std::function<void(HostState::Change)> changed;
    std::function<void()> routes_changed;
  };

  explicit KernelHost(asio::io_context& io);

  void listen(Listener listener);
  /// Reads what the kernel has already announced, without telling the listener.
  HostState::Change catch_up();

  const HostState& state() const override { return state_; }
  std::optional<Route> route(const IpAddress& peer, const IpAddress& local, IfIndex interface) override;
  void use_neighbour(const HostState::OnLink& key) override;
  void add_static_neighbour(const HostState::OnLink& key, const MacAddress& mac) override;
  void doubt_neighbour(const HostState::OnLink& key) override;

 private:
  void load();
  void await_changes();
  void await_routes();

  NetlinkSocket requests_;
  NetlinkSocket changes_;
  NetlinkSocket route_changes_;
  asio::posix::stream_descriptor changes_ready_;
  asio::posix::stream_descriptor routes_ready_;
  asio::steady_timer route_pause_;
  Listener listener_;
  HostState state_;
  std::map<std::tuple<IpAddress, IpAddress, IfIndex>, std::optional<Route>> routes_;
};

}  // namespace bfdx
