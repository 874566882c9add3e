#include "control/routing/frr/frr_ldp.h"

namespace bfdx {
namespace {

using mib::LdpState;
using mib::LspType;
using reply::look_up;
using reply::Named;
using reply::Node;

constexpr auto kStates = std::to_array<Named<LdpState>>({{"INITIALIZED", LdpState::Initialized},
                                                         {"OPENREC", LdpState::OpenRec},
                                                         {"OPENSENT", LdpState::OpenSent},
                                                         {"OPERATIONAL", LdpState::Operational}});

/// "12:34:56", then "1d02h03m", then "01w2d03h".
Duration age_of(std::string_view text) {
  using Units = std::array<Duration, 3>;
  const Units units = text.ends_with('h')   ? Units{7 * 24h, 24h, 1h}
                      : text.ends_with('m') ? Units{24h, 1h, 1min}
                                            : Units{1h, 1min, 1s};
  const auto parts = reply::split(text, ":wdhm");
  Duration age{};
  for (std::size_t i = 0; i < std::min(parts.size(), units.size()); ++i) {
    age += units[i] * reply::number<std::uint8_t>(parts[i]).value_or(0);
  }
  return age;
}

void add_adjacencies(Node places, bool targeted, LdpDiscovery& discovery) {
  for (const auto& [place, value] : places.members()) {
    for (const Node each : value["adjacencies"].items()) {
      const IpAddress peer = each["lsrId"].required().parsed(reply::ipv4);
      if (peer.empty()) continue;
      const auto hold_time = each["helloHoldtime"].number();
      // RFC 3815 has 65535 for what remains of an endless one.
      const auto remaining = hold_time == UINT16_MAX ? hold_time : each["helloHoldtimeRemaining"].number();
      discovery.adjacencies.push_back({
          {peer, 0, targeted, hold_time, remaining},
          std::string{place},
          each["sourceAddress"].parsed(reply::address),
          each["transportAddress"].parsed(reply::address),
      });
    }
  }
}

std::vector<mib::LdpLsp> lsps_of(Node binding) {
  const std::string_view label = binding["localLabel"].text();
  const bool switches = reply::number(label).has_value();
  std::vector<mib::LdpLsp> lsps;
  for (const Node remote : binding["remoteLabels"].items()) {
    if (remote["inUse"].quiet().number() != 1U && !remote["inUse"].quiet().is_true()) continue;
    lsps.push_back({reply::ipv4(remote["neighborId"].text()), mib::Segment::Out, 0,
                    switches ? LspType::CrossConnecting : LspType::Originating});
  }
  const LspType incoming = switches && !lsps.empty() ? LspType::CrossConnecting : LspType::Terminating;
  if (!switches && !label.ends_with("null")) return lsps;
  for (const Node peer : binding["advertisedTo"].items()) {
    lsps.push_back({reply::ipv4(peer["neighborId"].text()), mib::Segment::In, 0, incoming});
  }
  return lsps;
}

/// A neighbour on the control socket, as FRR 8.4 to 10.7 lay it out.
struct LdpdNeighbour {
  std::int32_t family;
  std::array<std::uint8_t, 4> lsr;
  std::array<std::uint32_t, 4> local_address;
  std::uint16_t local_port;
  std::array<std::uint32_t, 4> remote_address;
  std::uint16_t remote_port;
  std::int32_t authentication;
  std::uint16_t hold_time;
  std::int64_t age;
  std::int32_t state;
  std::array<std::uint32_t, 20> messages;
  std::uint32_t unknown_tlvs;
  std::uint32_t unknown_messages;
  std::int32_t flags;
  std::uint16_t max_pdu_length;
  std::uint16_t until_keepalive;  ///< Until it sends one, whatever FRR's own SNMP module calls it.
};

void for_each_ldpd_message(Bytes reply, const auto& visit) {
  while (reply.size() >= sizeof(LdpdHeader)) {
    const std::size_t length = load_raw<std::uint16_t>(reply, offsetof(LdpdHeader, length));
    if (length < sizeof(LdpdHeader) || length > reply.size()) return;
    visit(load_raw<std::uint32_t>(reply, 0), reply.first(length).subspan(sizeof(LdpdHeader)));
    reply = reply.subspan(length);
  }
}

}  // namespace

LdpTimers parse_ldp_timers(std::string_view config) {
  LdpTimers timers;
  const auto take = [](std::string_view line, std::string_view opening, std::uint32_t& timer) {
    timer = reply::number(reply::after(line, opening).value_or("")).value_or(timer);
  };
  // The depth tells the settings of the router and of an address family from those of an interface.
  for (const std::string_view line : reply::split(config, "\n")) {
    take(line, " discovery hello holdtime ", timers.hello_hold_time);
    take(line, "  discovery hello holdtime ", timers.hello_hold_time);
    take(line, "  session holdtime ", timers.session_hold_time);
  }
  return timers;
}

LdpDiscovery parse_ldp_hellos(std::string_view json, reply::Unreadable& unreadable) {
  const Value tree = parse_json(json);
  const Node root{tree, &unreadable};
  LdpDiscovery discovery{reply::ipv4(root["lsrId"].text())};
  discovery.transport = reply::address(
      root[root["transportAddressIPv4"] ? "transportAddressIPv4" : "transportAddressIPv6"].text());
  for (const auto& [name, value] : root["interfaces"].members()) discovery.interfaces.emplace_back(name);
  add_adjacencies(root["interfaces"], false, discovery);
  add_adjacencies(root["targetedHellos"], true, discovery);
  return discovery;
}

std::vector<mib::LdpSession> parse_ldp_sessions(std::string_view json, Instant now,
                                                reply::Unreadable& unreadable) {
  const Value tree = parse_json(json);
  std::vector<mib::LdpSession> sessions;
  for (const auto& [name, node] : Node{tree, &unreadable}.members()) {
    const IpAddress peer = node["peerId"].required().parsed(reply::ipv4);
    if (peer.empty()) continue;
    const LdpState state = look_up(kStates, node["state"].required().text()).value_or(LdpState::Nonexistent);
    const Instant since = state == LdpState::Operational ? now - age_of(node["upTime"].text()) : now;
    const auto hold_time = node["sessionHoldtime"].number();
    sessions.push_back({peer, reply::address(node["tcpRemoteAddress"].text()), state,
                        node["tcpLocalPort"].number().value_or(0), node["tcpRemotePort"].number().value_or(0),
                        hold_time > 0U ? hold_time : std::nullopt, since, since});
  }
  return sessions;
}

std::vector<LdpBinding> parse_ldp_bindings(std::string_view json, reply::Unreadable& unreadable) {
  const Value tree = parse_json(json);
  std::vector<LdpBinding> bindings;
  for (const auto& [name, value] : Node{tree, &unreadable}.members()) {
    if (const auto prefix = reply::prefix(name)) bindings.push_back({*prefix, lsps_of(value)});
  }
  return bindings;
}

bool ends_ldpd_reply(Bytes reply) {
  bool ended = false;
  for_each_ldpd_message(reply,
                        [&](std::uint32_t type, Bytes /*body*/) { ended |= type == LdpdHeader::kEnd; });
  return ended;
}

void add_ldp_session_details(Bytes reply, std::span<mib::LdpSession> sessions,
                             reply::Unreadable& unreadable) {
  for_each_ldpd_message(reply, [&](std::uint32_t type, Bytes body) {
    if (type != LdpdHeader::kNeighbour) return;
    if (body.size() != sizeof(LdpdNeighbour)) {
      unreadable.emplace("ldpd.sock");
      return;
    }
    LdpdNeighbour record{};
    std::memcpy(&record, body.data(), sizeof record);
    const auto session = std::ranges::find(sessions, IpAddress{record.lsr}, &mib::LdpSession::peer);
    if (session == sessions.end() || session->local_port != swap_bytes(record.local_port) ||
        session->remote_port != swap_bytes(record.remote_port))
      return;
    session->unknown_messages = record.unknown_messages;
    session->unknown_tlvs = record.unknown_tlvs;
    if (record.max_pdu_length != 0) session->max_pdu_length = record.max_pdu_length;
  });
}

}  // namespace bfdx
