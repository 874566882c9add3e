#include "control/host/kernel_host.h"

#include <linux/rtnetlink.h>

#include "dataplane/protocol/time.h"

namespace bfdx {
namespace {

using Change = HostState::Change;

constexpr Duration kRoutePause = 20ms;
constexpr std::size_t kMostCachedRoutes = 1 << 20;

void ignore(Bytes /*datagram*/) {}

}  // namespace

KernelHost::KernelHost(asio::io_context& io)
    : requests_{0, 1 << 20},
      changes_{RTMGRP_LINK | RTMGRP_NEIGH | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR, 8 << 20},
      // Only the fact of a change matters, so a full BGP table may overflow this one unread.
      route_changes_{RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE | RTMGRP_IPV4_RULE |
                         1U << (RTNLGRP_IPV6_RULE - 1) | 1U << (RTNLGRP_NEXTHOP - 1),
                     4096},
      changes_ready_{io, fcntl(changes_.fd(), F_DUPFD_CLOEXEC, 0)},
      routes_ready_{io, fcntl(route_changes_.fd(), F_DUPFD_CLOEXEC, 0)},
      route_pause_{io} {
  load();
}

void KernelHost::load() {
  changes_.read(ignore);
  state_ = {};
  for (const std::uint16_t type : {RTM_GETLINK, RTM_GETADDR, RTM_GETNEIGH}) {
    requests_.request_dump(type);
    requests_.read([this](Bytes datagram) { state_.apply(datagram); });
  }
}

void KernelHost::listen(Listener listener) {
  listener_ = std::move(listener);
  await_changes();
  await_routes();
}

Change KernelHost::catch_up() {
  Change greatest = Change::None;
  if (!changes_.read([&](Bytes datagram) { greatest = std::max(greatest, state_.apply(datagram)); }, 4096)) {
    load();
    greatest = Change::Link;
  }
  // IPv4 routes vanish with their link or address unannounced.
  if (greatest >= Change::Address) routes_.clear();
  return greatest;
}

void KernelHost::await_changes() {
  changes_ready_.async_wait(asio::posix::descriptor_base::wait_read, [this](std::error_code error) {
    if (error) return;
    if (const Change change = catch_up(); change != Change::None) listener_.changed(change);
    await_changes();
  });
}

void KernelHost::await_routes() {
  routes_ready_.async_wait(asio::posix::descriptor_base::wait_read, [this](std::error_code error) {
    if (error) return;
    route_changes_.read(ignore, 256);
    if (!routes_.empty()) {
      routes_.clear();
      listener_.routes_changed();
    }
    route_pause_.expires_after(kRoutePause);
    route_pause_.async_wait([this](std::error_code cancelled) {
      if (!cancelled) await_routes();
    });
  });
}

std::optional<Route> KernelHost::route(const IpAddress& peer, const IpAddress& local, IfIndex interface) {
  if (routes_.size() == kMostCachedRoutes) routes_.clear();
  const auto [entry, is_new] = routes_.try_emplace({peer, local, interface});
  if (is_new) {
    requests_.request_route(peer, local, interface);
    requests_.read([&route = entry->second](Bytes datagram) { route = parse_route(datagram); });
  }
  return entry->second;
}

void KernelHost::use_neighbour(const HostState::OnLink& key) {
  requests_.request_neighbour_use(key);
  requests_.read(ignore);
}

void KernelHost::add_static_neighbour(const HostState::OnLink& key, const MacAddress& mac) {
  requests_.request_static_neighbour(key, mac);
  requests_.read(ignore);
}

void KernelHost::doubt_neighbour(const HostState::OnLink& key) {
  requests_.request_neighbour_probe(key);
  requests_.read(ignore);
}

}  // namespace bfdx
