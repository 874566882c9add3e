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
  explicit Senders(Node node) { hear(node); }

  void hear(std::string_view word) {
    const auto has = [word](std::string_view part) { return word.find(part) != word.npos; };
    we |= word.starts_with("adv") || has("Advertised");
    peer |= word.starts_with("rcv") || has("eceived");
  }
  void hear(Node node) {
    hear(node.text());
    for (const auto& [key, value] : node.members()) {
      const auto* flag = std::get_if<bool>(&value.data);
      if (flag == nullptr || *flag) hear(std::string_view{key});
      if (!Node{value}.members().empty()) hear(Node{value});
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
  const Node messages = node["messageStats"];
  peer.updates_in = messages["updatesRecv"].number();
  peer.updates_out = messages["updatesSent"].number();
  peer.messages_in = messages["totalRecv"].number();
  peer.messages_out = messages["totalSent"].number();
  peer.times_established = node["connectionsEstablished"].number();
  peer.changed_at = ago(node["bgpTimerUpMsec"], now);
  if (peer.updates_in > 0U) peer.updated_at = ago(node["bgpInUpdateElapsedTimeMsecs"], now);

  peer.reflector_client = false;
  for (const auto& [name, value] : node["addressFamilyInfo"].members()) {
    const Node info{value};
    if (info["routeReflectorClient"].is_true()) peer.reflector_client = true;
    if (const auto family = look_up(kFamilies, name)) {
      peer.prefixes.push_back({.family = *family,
                               .accepted = info["acceptedPrefixCounter"].number(),
                               .advertised = info["sentPrefixCounter"].number().value_or(0)});
    }
  }
}

std::array<std::uint8_t, 2> read_last_error(Node node) {
  if (const auto error = reply::number<std::uint16_t>(node["lastErrorCodeSubcode"].text(), 16))
    return {static_cast<std::uint8_t>(*error >> 8), static_cast<std::uint8_t>(*error)};
  // FRR 10.7 gives only the cause. It has sent Cease, BFD Down (RFC 9384).
  for (const std::string_view key : {"lastResetDueTo", "downLastResetDueTo"}) {
    if (node[key].text() == "BFD down initiated") return {6, 10};
  }
  return {};
}

BgpPeer read_peer(std::string_view name, Node node, Instant now) {
  BgpPeer peer{
      .address = reply::address(name),
      .identifier = reply::ipv4(node["remoteRouterId"].text()),
      .local_address = reply::address(node["hostLocal"].text()),
      .state = bgp_state(node["bgpState"].text()),
      .enabled = !node["adminShutDown"].is_true(),
      .local_as = node["localAs"].as_number(),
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
  };
  // An unnumbered peer goes by the name of its interface.
  if (peer.address.empty()) peer.address = reply::address(node["bgpNeighborAddr"].text());
  peer.last_error = read_last_error(node);
  read_counters(node, now, peer);
  read_capabilities(node["neighborCapabilities"], peer);
  return peer;
}

std::optional<std::vector<mib::AsSegment>> read_as_path(Node node) {
  if (!node["segments"]) return std::nullopt;
  std::vector<mib::AsSegment> segments;
  for (const Node each : node["segments"].items()) {
    const auto kind = look_up(kSegmentKinds, each["type"].text());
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

BgpPath read_path(const reply::Prefix& prefix, Node node, std::optional<std::uint32_t> default_preference) {
  const auto next_hops = node["nexthops"].items();
  BgpPath path{
      .prefix = prefix.first,
      .length = prefix.second,
      .peer = reply::address(node["peer"]["peerId"].text()),
      .next_hop = next_hops.empty() ? IpAddress{} : reply::address(Node{next_hops[0]}["ip"].text()),
      .best = node["bestpath"]["overall"].is_true(),
      .atomic_aggregate = node["atomicAggregate"].is_true(),
      .origin = bgp_origin(node["origin"].text()),
      .as_path = read_as_path(node["aspath"]),
      .preference = node["locPrf"] ? node["locPrf"].number() : default_preference,
      .med = node["metric"].number(),
      .local_pref = node["locPrf"].number(),
      .aggregator_as = node["aggregatorAs"].as_number().value_or(0),
      .aggregator = reply::ipv4(node["aggregatorId"].text()),
      .originator = reply::ipv4(node["originatorId"].text()),
      .communities = read_communities(node["community"]["string"].text()),
      .extended_communities = read_extended_communities(node["extendedCommunity"]["string"].text()),
  };
  for (const Node id : node["clusterList"]["list"].items())
    append_address(path.cluster_list, reply::ipv4(id.text()));
  return path;
}

}  // namespace

mib::BgpSpeaker parse_frr_bgp_config(std::string_view config) {
  mib::BgpSpeaker speaker{.cluster_id = IpAddress{}, .confederation = 0};
  bool inside = false;
  for (const std::string_view line : reply::split(config, "\n")) {
    if (!line.starts_with(' ')) {
      // A VRF or a view has more words before that.
      const std::string_view words = reply::after(line, "router bgp ").value_or("");
      const auto as = reply::as_number(words.substr(0, words.find(" as-notation ")));
      inside = as.has_value();
      if (as) speaker.as = as;
    }
    if (!inside) continue;
    if (const auto id = reply::after(line, " bgp router-id ")) speaker.identifier = reply::ipv4(*id);
    if (const auto id = reply::after(line, " bgp cluster-id ")) speaker.cluster_id = reply::ipv4(*id);
    if (const auto as = reply::after(line, " bgp confederation identifier "))
      speaker.confederation = reply::as_number(*as);
  }
  return speaker;
}

std::vector<BgpPeer> parse_frr_peers(std::string_view neighbors, std::string_view summary, Instant now,
                                     mib::BgpSpeaker& speaker) {
  const Value families = parse_json(summary);
  std::map<std::string_view, std::optional<Instant>> changed_at;
  for (const auto& [family_name, value] : Node{families}.members()) {
    const Node family{value};
    if (!family["as"].as_number()) continue;
    speaker.as = family["as"].as_number();
    speaker.identifier = reply::ipv4(family["routerId"].text());
    for (const auto& [name, peer] : family["peers"].members())
      changed_at[name] = ago(Node{peer}["peerUptimeMsec"], now);
  }

  const Value all = parse_json(neighbors);
  std::vector<BgpPeer> peers;
  for (const auto& [name, value] : Node{all}.members()) {
    BgpPeer peer = read_peer(name, value, now);
    if (!peer.changed_at) peer.changed_at = changed_at[name];
    if (!peer.address.empty()) peers.push_back(std::move(peer));
  }
  return peers;
}

void parse_frr_paths(std::string_view json, std::vector<BgpPath>& paths) {
  const Value tree = parse_json(json);
  const Node table{tree};
  const auto default_preference = table["defaultLocPrf"].number();
  for (const auto& [name, value] : table["routes"].members()) {
    const auto prefix = reply::prefix(name);
    if (!prefix) continue;
    // From FRR 9 the list is under a key. Before, its first item is a heading, which has no peer.
    const Node route{value};
    for (const Node each : (route["paths"] ? route["paths"] : route).items()) {
      BgpPath path = read_path(*prefix, each, default_preference);
      const bool from_a_peer = std::ranges::any_of(path.peer.bytes(), std::identity{});
      if (from_a_peer) paths.push_back(std::move(path));
    }
  }
}

}  // namespace bfdx
