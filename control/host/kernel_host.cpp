#include "control/host/kernel_host.h"

#include <linux/rtnetlink.h>

#include <asio/io_context.hpp>

#include "dataplane/os/file_descriptor.h"

namespace bfdx {
namespace {

using Change = HostNews::Change;

constexpr Duration kRoutePause = 20ms;
constexpr Duration kPolicyPause = 100ms;
constexpr Duration kLoadPause = 1s;
constexpr std::size_t kMostCachedRoutes = 1 << 20;
/// The kernel announces the end of an IPv4 route just before it takes the route out.
constexpr Duration kRouteSettles = 1ms;
/// For some hundreds of routes. A full BGP table overflows it unread, and then every path is looked up again.
constexpr int kRouteBuffer = 256 << 10;
/// More than that buffer holds.
constexpr std::size_t kRoutesPerLook = 2048;
/// For announcements of which only the fact matters.
constexpr int kTokenBuffer = 4096;

void ignore(Bytes /*datagram*/) {}

}  // namespace

KernelHost::Announcements::Announcements(asio::io_context& io, NetlinkSocket opened,
                                         std::function<Duration()> action)
    : socket{std::move(opened)},
      ready_{io, FileDescriptor::copy_of(socket.fd()).release()},
      action_{std::move(action)},
      resting_{io, [this] { await(); }} {
  await();
}

void KernelHost::Announcements::await() {
  ready_.async_wait(asio::posix::descriptor_base::wait_read, [this](std::error_code error) {
    if (!error) resting_.within(action_());
  });
}

KernelHost::KernelHost(asio::io_context& io)
    : requests_{NETLINK_ROUTE, {}, 1 << 20},
      changes_{io,
               {NETLINK_ROUTE,
                {RTNLGRP_LINK, RTNLGRP_NEIGH, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR, RTNLGRP_MPLS_ROUTE,
                 RTNLGRP_MPLS_NETCONF},
                8 << 20},
               [this] {
                 catch_up();
                 tell();
                 return 0s;
               }},
      route_changes_{
          io,
          {NETLINK_ROUTE,
           {RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE, RTNLGRP_NEXTHOP},
           kRouteBuffer},
          [this] {
            read_route_changes();
            return kRoutePause;
          }},
      telling_{io, [this] { tell(); }},
      loading_{io,
               [this] {
                 load();
                 note(Change::Link);
               }},
      forgetting_{io, [this] { forget_changed_routes(); }} {
  load();
  watch_policies(io);
}

Dumper KernelHost::dumper() {
  return [this](Dump dump, const std::function<void(Bytes)>& handle) {
    requests_.request_dump(dump);
    return requests_.read(handle);
  };
}

void KernelHost::load() {
  changes_.socket.read(ignore);
  HostState fresh;
  if (read_host(dumper(), fresh)) {
    state_ = std::move(fresh);
    return;
  }
  // To believe that a device or an address had gone would take its sessions down.
  read_host(dumper(), state_);
  loading_.within(kLoadPause);
}

void KernelHost::watch_policies(asio::io_context& io) try {
  policy_requests_ = NetlinkSocket{NETLINK_XFRM, {}, 1 << 20};
  policy_changes_.emplace(io, NetlinkSocket{NETLINK_XFRM, {XFRMNLGRP_POLICY, XFRMNLGRP_EXPIRE}, kTokenBuffer},
                          [this] {
                            load_policies();
                            note(Change::Forwarding);
                            return kPolicyPause;
                          });
  load_policies();
} catch (const std::system_error&) {
  policy_changes_.reset();
}

void KernelHost::load_policies() {
  policy_changes_->socket.read(ignore, 256);
  policy_requests_->request_dump({XFRM_MSG_GETPOLICY});
  policies_ = {};
  policy_requests_->read([this](Bytes datagram) { policies_.add(datagram); });
}

void KernelHost::catch_up() {
  // Or an earlier change that is still untold would pass for one of these.
  const Change earlier = std::exchange(untold_.greatest, Change::None);
  if (!changes_.socket.read([this](Bytes datagram) { state_.apply(datagram, untold_); }, 4096)) {
    load();
    untold_.greatest = Change::Link;
  }
  const Change greatest = std::exchange(untold_.greatest, earlier);
  if (greatest == Change::Bridge && !read_table(dumper(), {RTM_GETLINK, AF_BRIDGE}, state_))
    loading_.within(kLoadPause);
  note(greatest);
}

void KernelHost::read_route_changes() {
  NetlinkSocket& socket = route_changes_.socket;
  const bool complete =
      socket.read([this](Bytes datagram) { read_route_news(datagram, route_news_); }, kRoutesPerLook);
  if (!complete || routes_overrun_) route_news_.note(Change::Forwarding);
  routes_overrun_ = !complete && !socket.drained();
  forgetting_.within(kRouteSettles);
}

void KernelHost::forget_changed_routes() {
  const HostNews news = std::exchange(route_news_, {});
  if (routes_.empty())
    return;  // No path rests on a route, or each that does is about to be worked out again.
  if (news.greatest > Change::Listed) routes_.clear();
  for (const IpPrefix& prefix : news.routes) {
    auto each = routes_.lower_bound({prefix.network()});
    while (each != routes_.end() && prefix.contains(each->first.peer.bytes())) each = routes_.erase(each);
    untold_.routes.push_back(prefix);
  }
  note(news.greatest);
}

void KernelHost::note(Change change) {
  if (change == Change::None) return;
  // IPv4 routes vanish with their link or address unannounced.
  if (change >= Change::Address) routes_.clear();
  untold_.note(change);
  telling_.within(0s);
}

void KernelHost::tell() {
  if (untold_.greatest != Change::None && on_change) on_change(std::exchange(untold_, {}));
}

std::optional<Route> KernelHost::route(const Flow& flow) {
  if (routes_.size() == kMostCachedRoutes) routes_.clear();
  const auto [entry, is_new] = routes_.try_emplace(flow);
  if (is_new) {
    requests_.request_route(flow);
    requests_.read([&route = entry->second](Bytes datagram) { route = parse_route(datagram); });
  }
  return entry->second;
}

void KernelHost::ask_about(const OnLink& neighbour, Ask ask) {
  requests_.request_neighbour(neighbour, ask);
  requests_.read(ignore);
}

void KernelHost::add_static_neighbour(const OnLink& neighbour, const MacAddress& mac) {
  requests_.request_static_neighbour(neighbour, mac);
  requests_.read(ignore);
}

}  // namespace bfdx
