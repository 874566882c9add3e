#pragma once

#include <asio/posix/stream_descriptor.hpp>

#include "control/base/alarm.h"
#include "control/host/ipsec_policies.h"
#include "control/host/netlink_socket.h"

namespace bfdx {

/// Follows this network namespace over netlink.
class KernelHost final : public Host {
 public:
  explicit KernelHost(asio::io_context& io);

  /// Called from the event loop.
  std::function<void(const HostNews&)> on_change;

  const HostState& state() const override { return state_; }
  void catch_up() override;
  std::optional<Route> route(const Flow& flow) override;
  bool holds_back(const Flow& flow) const override { return policies_.hold_back(flow); }
  void ask_about(const OnLink& neighbour, Ask ask) override;
  void add_static_neighbour(const OnLink& neighbour, const MacAddress& mac) override;

 private:
  /// A socket on which the kernel announces changes. After each look at it, `action` says how long to rest.
  class Announcements {
   public:
    Announcements(asio::io_context& io, NetlinkSocket opened, std::function<Duration()> action);
    NetlinkSocket socket;

   private:
    void await();

    asio::posix::stream_descriptor ready_;
    std::function<Duration()> action_;
    Alarm resting_;
  };

  Dumper dumper();
  void load();
  void load_policies();
  void watch_policies(asio::io_context& io);
  void read_route_changes();
  void forget_changed_routes();
  void note(HostNews::Change change);
  void tell();

  NetlinkSocket requests_;
  Announcements changes_;
  Announcements route_changes_;
  // Nothing if the kernel has no IPsec.
  std::optional<NetlinkSocket> policy_requests_;
  std::optional<Announcements> policy_changes_;
  Alarm telling_;
  Alarm loading_;
  Alarm forgetting_;
  HostNews untold_;
  HostNews route_news_;          ///< What `routes_` does not reflect yet.
  bool routes_overrun_ = false;  ///< The kernel drops announcements, unreported, until the socket is empty.
  HostState state_;
  IpsecPolicies policies_;
  std::map<Flow, std::optional<Route>> routes_;
};

}  // namespace bfdx
