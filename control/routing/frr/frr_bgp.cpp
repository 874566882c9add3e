#include "control/routing/frr/frr_bgp.h"

#include <algorithm>
#include <map>

#include "control/routing/bgp_encoding.h"

namespace bfdx {
namespace {

using mib::BgpPath;
using mib::BgpPeer;
using reply::Node;

constexpr std::int64_t kMillisecondsInSecond = 1000;

constexpr auto kFamilies = std::to_array<Named<mib::AddressFamily>>({
    {"ipv4Unicast", {1, 1}},
    {"ipv4Multicast", {1, 2}},
    {"ipv4LabeledUnicast", {1, 4}},
    {"ipv4Vpn", {1, 128}},
    {"ipv4Flowspec", {1, 133}},
    {"ipv6Unicast", {2, 1}},
    {"ipv6Multicast", {2, 2}},
    {"ipv6LabeledUnicast", {2, 4}},
    {"ipv6Vpn", {2, 128}},
    {"ipv6Flowspec", {2, 133}},
    {"l2VpnEvpn", {25, 70}},
});

constexpr auto kCapabilities = std::to_array<Named<CapabilityCode>>({
    {"routeRefresh", CapabilityCode::RouteRefresh},
    {"extendedNexthop", CapabilityCode::ExtendedNextHop},
    {"extendedMessage", CapabilityCode::ExtendedMessage},
    {"gracefulRestart", CapabilityCode::GracefulRestart},
    {"gracefulRestartCapability", CapabilityCode::GracefulRestart},
    {"4byteAs", CapabilityCode::FourOctetAs},
    {"addPath", CapabilityCode::AddPath},
    {"enhancedRouteRefresh", CapabilityCode::EnhancedRefresh},
    {"longLivedGracefulRestart", CapabilityCode::LongLivedRestart},
    {"hostName", CapabilityCode::Hostname},
});

constexpr auto kWellKnownCommunities = std::to_array<Named<std::uint32_t>>({
    {"internet", 0},
    {"graceful-shutdown", 0xffff0000},
    {"accept-own", 0xffff0001},
    {"route-filter-translated-v4", 0xffff0002},
    {"route-filter-v4", 0xffff0003},
    {"route-filter-translated-v6", 0xffff0004},
    {"route-filter-v6", 0xffff0005},
    {"llgr-stale", 0xffff0006},
    {"no-llgr", 0xffff0007},
    {"accept-own-nexthop", 0xffff0008},
    {"blackhole", 0xffff029a},
    {"no-export", 0xffffff01},
    {"no-advertise", 0xffffff02},
    {"local-AS", 0xffffff03},
    {"no-peer", 0xffffff04},
});

constexpr auto kSegmentKinds = std::to_array<Named<mib::AsSegment::Kind>>({
    {"as-set", mib::AsSegment::Kind::Set},
    {"as-sequence", mib::AsSegment::Kind::Sequence},
    {"as-confed-sequence", mib::AsSegment::Kind::ConfedSequence},
    {"as-confed-set", mib::AsSegment::Kind::ConfedSet},
});

/// Who sent a capability, which bgpd says in a value or in the names of nested keys.
struct Senders {
  explicit Senders(Node node) { hear(node.quiet()); }

  void hear(std::string_view word) {
    const auto has = [word](std::string_view part) { return word.find(part) != word.npos; };
    we |= word.starts_with("adv") || has("Advertised");
    peer |= word.starts_with("rcv") || has("eceived");
  }
  void hear(Node node) {
    hear(node.text());
    for (const auto& [key, value] : node.members()) {
      if (value.flag().value_or(true)) hear(key);
      if (!value.members().empty()) hear(value);
    }
  }

  bool we = false;
  bool peer = false;
};

void read_capabilities(Node all, BgpPeer& peer) {
  for (const auto& [name, value] : all["multiprotocolExtensions"].members()) {
    const auto family = look_up(kFamilies, name);
    const Senders senders{value};
    if (family && senders.we) peer.announced.push_back(multiprotocol(*family));
    if (family && senders.peer) peer.received.push_back(multiprotocol(*family));
  }
  for (const auto& [name, code] : kCapabilities) {
    const Senders senders{all[name]};
    if (senders.we) peer.announced.push_back(capability(code, peer.local_as));
    if (senders.peer) peer.received.push_back(capability(code, peer.remote_as));
  }
}

std::optional<Instant> ago(Node milliseconds, Instant now) {
  const auto seconds = milliseconds.number(kMillisecondsInSecond);
  return seconds ? std::optional{now - std::chrono::seconds{*seconds}} : std::nullopt;
}

void read_counters(Node node, Instant now, BgpPeer& peer) {
  const Node messages = node["messageStats"].required();
  peer.updates_in = messages["updatesRecv"].number();
  peer.updates_out = messages["updatesSent"].number();
  peer.messages_in = messages["totalRecv"].number();
  peer.messages_out = messages["totalSent"].number();
  peer.times_established = node["connectionsEstablished"].number();
  peer.changed_at = ago(node["bgpTimerUpMsec"], now);
  if (peer.updates_in > 0U) peer.updated_at = ago(node["bgpInUpdateElapsedTimeMsecs"], now);

  peer.reflector_client = false;
  for (const auto& [name, info] : node["addressFamilyInfo"].members()) {
    if (info["routeReflectorClient"].is_true()) peer.reflector_client = true;
    if (const auto family = look_up(kFamilies, name)) {
      peer.prefixes.push_back({.family = *family,
                               .accepted = info["acceptedPrefixCounter"].number(),
                               .advertised = info["sentPrefixCounter"].number().value_or(0)});
    }
  }
}

constexpr auto kResetCauses = std::to_array<std::string_view>({"lastResetDueTo", "downLastResetDueTo"});

std::array<std::uint8_t, 2> read_last_error(Node node) {
  if (const auto error = node["lastErrorCodeSubcode"].parsed(
          [](std::string_view text) { return reply::number<std::uint16_t>(text, 16); }))
    return {static_cast<std::uint8_t>(*error >> 8), static_cast<std::uint8_t>(*error)};
  // FRR 10.7 gives only the cause. It has sent the notification.
  for (const std::string_view key : kResetCauses) {
    if (node[key].text() == "BFD down initiated") return kCeaseBfdDown;
  }
  return {};
}

BgpPeer read_peer(std::string_view name, Node node, Instant now) {
  BgpPeer peer{
      .address = reply::address(name),
      .identifier = node["remoteRouterId"].parsed(reply::ipv4),
      .local_address = reply::address(node["hostLocal"].text()),
      .state = bgp_state(node["bgpState"].required().text()),
      .enabled = !node["adminShutDown"].is_true(),
      .local_as = node["localAs"].required().as_number(),
      .remote_as = node["remoteAs"].as_number(),
      .local_port = node["portLocal"].number().value_or(0),
      .remote_port = node["portForeign"].number().value_or(0),
      .confederation_member =
          node["nbrConfedInternalLink"].is_true() || node["nbrConfedExternalLink"].is_true(),
      .connect_retry = node["connectRetryTimer"].number(),
      .hold_time = node["bgpTimerHoldTimeMsecs"].number(kMillisecondsInSecond),
      .keepalive = node["bgpTimerKeepAliveIntervalMsecs"].number(kMillisecondsInSecond),
      .configured_hold_time = node["bgpTimerConfiguredHoldTimeMsecs"].number(kMillisecondsInSecond),
      .configured_keepalive = node["bgpTimerConfiguredKeepAliveIntervalMsecs"].number(kMillisecondsInSecond),
      .advertisement_interval = node["minBtwnAdvertisementRunsTimerMsecs"].number(kMillisecondsInSecond),
      .name = std::string{name},
      .description = std::string{node["nbrDesc"].text()},
  };
  // An unnumbered peer goes by the name of its interface.
  if (peer.address.empty() && node["bgpNeighborAddr"]) {
    peer.interface = name;
    peer.address = reply::address(node["bgpNeighborAddr"].text());
    if (peer.address.empty()) peer.address = unknown_ipv6();
  }
  peer.last_error = read_last_error(node);
  peer.last_error_is_received = std::ranges::any_of(kResetCauses, [&](std::string_view key) {
    return node[key].text().ends_with("Notification received");
  });
  read_counters(node, now, peer);
  read_capabilities(node["neighborCapabilities"], peer);
  return peer;
}

std::optional<std::vector<mib::AsSegment>> read_as_path(Node node) {
  if (!node["segments"].required()) return std::nullopt;
  std::vector<mib::AsSegment> segments;
  for (const Node each : node["segments"].items()) {
    const auto kind =
        each["type"].required().parsed([](std::string_view name) { return look_up(kSegmentKinds, name); });
    if (!kind) return std::nullopt;
    segments.push_back({*kind});
    for (const Node as : each["list"].items()) {
      if (!as.as_number()) return std::nullopt;
      segments.back().members.push_back(*as.as_number());
    }
  }
  return segments;
}

std::optional<mib::Octets> read_communities(std::string_view text) {
  mib::Octets octets;
  for (const std::string_view word : reply::split(text)) {
    const auto parts = reply::split(word, ":");
    if (const auto known = look_up(kWellKnownCommunities, word)) {
      mib::append(octets, *known, 4);
    } else if (parts.size() != 2 || !append_community(octets, parts[0], parts[1])) {
      return std::nullopt;
    }
  }
  return octets;
}

std::optional<mib::Octets> read_extended_communities(std::string_view text) {
  constexpr auto kKinds = std::to_array<Named<ExtendedKind>>(
      {{"RT", ExtendedKind::RouteTarget}, {"SoO", ExtendedKind::RouteOrigin}});
  mib::Octets octets;
  for (const std::string_view word : reply::split(text)) {
    const auto parts = reply::split(word, ":");
    const auto kind = parts.size() == 3 ? look_up(kKinds, parts[0]) : std::nullopt;
    if (!kind || !append_extended_community(octets, *kind, parts[1], parts[2])) return std::nullopt;
  }
  return octets;
}

std::optional<mib::Octets> read_attribute(Node node, std::optional<mib::Octets> (*read)(std::string_view)) {
  if (!node) return mib::Octets{};
  const std::string_view text = node.quiet()["string"].text();
  auto octets = text.empty() ? std::nullopt : read(text);
  if (!octets) node.complain();
  return octets;
}

BgpPath read_path(const reply::Prefix& prefix, const IpAddress& peer, Node node,
                  std::optional<std::uint32_t> default_preference) {
  const auto next_hops = node["nexthops"].items();
  BgpPath path{
      .prefix = prefix.first,
      .length = prefix.second,
      .peer = peer,
      .next_hop = next_hops.empty() ? IpAddress{} : next_hops[0]["ip"].parsed(reply::address),
      .best = node["bestpath"]["overall"].is_true(),
      .atomic_aggregate = node["atomicAggregate"].is_true(),
      .origin = node["origin"].required().parsed(bgp_origin),
      .as_path = read_as_path(node["aspath"]),
      .preference = node["locPrf"] ? node["locPrf"].number() : default_preference,
      .med = node["metric"].number(),
      .local_pref = node["locPrf"].number(),
      .aggregator_as = node["aggregatorAs"].as_number().value_or(0),
      .aggregator = node["aggregatorId"].parsed(reply::ipv4),
      .originator = node["originatorId"].parsed(reply::ipv4),
      .communities = read_attribute(node["community"], read_communities),
      .extended_communities = read_attribute(node["extendedCommunity"], read_extended_communities),
      .interface = std::string{node["peer"]["interface"].text()},
  };
  for (const Node id : node["clusterList"]["list"].items())
    append_address(path.cluster_list, id.parsed(reply::ipv4));
  return path;
}

}  // namespace

std::vector<std::string> parse_frr_vrfs(std::string_view json, reply::Unreadable& unreadable) {
  const Value tree = parse_json(json);
  std::vector<std::string> names;
  for (const auto& [name, vrf] : Node{tree, &unreadable}["vrfs"].members()) {
    if (vrf["type"].text() == "DFLT" || name == "default") continue;
    if (is_context_name(name)) {
      names.emplace_back(name);
    } else {
      vrf.complain();
    }
  }
  return names;
}

std::vector<std::string> parse_frr_views(std::string_view config) {
  std::vector<std::string> names;
  for (const std::string_view line : reply::split(config, "\n")) {
    const auto words = reply::split(reply::after(line, "router bgp ").value_or(""));
    if (words.size() >= 3 && words[1] == "view" && is_context_name(words[2])) names.emplace_back(words[2]);
  }
  return names;
}

std::vector<std::string_view> frr_bgp_section(std::string_view config, std::string_view vrf) {
  std::vector<std::string_view> lines;
  for (const std::string_view line : reply::split(config, "\n")) {
    if (line.starts_with(' ')) {
      if (!lines.empty()) lines.push_back(line);
      continue;
    }
    if (!lines.empty()) break;
    // Such as "router bgp 1.10 vrf red as-notation dot".
    const auto words = reply::split(reply::after(line, "router bgp ").value_or(""));
    const bool named = words.size() >= 3 && (words[1] == "vrf" || words[1] == "view");
    if (!words.empty() && (named ? words[2] : "") == vrf) lines.push_back(line);
  }
  return lines;
}

mib::BgpSpeaker parse_frr_bgp_config(std::string_view config, std::string_view vrf) {
  mib::BgpSpeaker speaker{.cluster_id = IpAddress{}, .confederation = 0};
  for (const std::string_view line : frr_bgp_section(config, vrf)) {
    if (const auto words = reply::after(line, "router bgp "))
      speaker.as = reply::as_number(words->substr(0, words->find(' ')));
    if (const auto id = reply::after(line, " bgp router-id ")) speaker.identifier = reply::ipv4(*id);
    if (const auto id = reply::after(line, " bgp cluster-id ")) speaker.cluster_id = reply::ipv4(*id);
    if (const auto as = reply::after(line, " bgp confederation identifier "))
      speaker.confederation = reply::as_number(*as);
  }
  return speaker;
}

std::vector<BgpPeer> parse_frr_peers(std::string_view neighbors, std::string_view summary, Instant now,
                                     mib::BgpSpeaker& speaker, reply::Unreadable& unreadable) {
  Value families;
  try {
    families = parse_json(summary);
  } catch (const InputError&) {
    unreadable.emplace("the summary");
  }
  std::map<std::string_view, std::optional<Instant>> changed_at;
  for (const auto& [family_name, family] : Node{families, &unreadable}.members()) {
    if (!family.quiet()["as"]) continue;
    if (const auto as = family["as"].as_number()) speaker.as = as;
    speaker.identifier = family["routerId"].parsed(reply::ipv4);
    for (const auto& [name, peer] : family["peers"].members())
      changed_at[name] = ago(peer["peerUptimeMsec"], now);
  }

  const Value all = parse_json(neighbors);
  std::vector<BgpPeer> peers;
  for (const auto& [name, value] : Node{all, &unreadable}.members()) {
    if (value.quiet().members().empty()) continue;
    BgpPeer peer = read_peer(name, value, now);
    if (!peer.changed_at) peer.changed_at = changed_at[name];
    if (!speaker.as) speaker.as = peer.local_as;
    if (!peer.address.empty()) peers.push_back(std::move(peer));
  }
  return peers;
}

std::vector<BgpPath> parse_frr_paths(std::string_view json, reply::Unreadable& unreadable) {
  const Value tree = parse_json(json);
  const Node table{tree, &unreadable};
  const auto default_preference = table["defaultLocPrf"].number();
  std::vector<BgpPath> paths;
  for (const auto& [name, route] : table["routes"].members()) {
    const auto prefix = reply::expect(reply::prefix(name), "routes", unreadable);
    if (!prefix) continue;
    // From FRR 9 the list is under a key. Before, its first item is a heading, which has no peer.
    for (const Node each : (route.quiet()["paths"] ? route["paths"] : route).items()) {
      const IpAddress peer = each["peer"]["peerId"].parsed(reply::address);
      if (std::ranges::any_of(peer.bytes(), std::identity{}))
        paths.push_back(read_path(*prefix, peer, each, default_preference));
    }
  }
  return paths;
}

}  // namespace bfdx
