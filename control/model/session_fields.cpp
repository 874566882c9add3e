#include "control/model/session_fields.h"

#include <fmt/core.h>

#include <algorithm>

#include "control/base/text.h"
#include "control/base/units.h"
#include "control/model/auth_fields.h"

namespace bfdx {
namespace {

constexpr std::size_t kLongestDescription = 255;

struct IntervalField {
  std::string_view key;
  std::optional<Interval> SessionOptions::*member;
  bool zero_means_off;
};
constexpr std::array kIntervals{
    IntervalField{"tx", &SessionOptions::tx, false},
    IntervalField{"rx", &SessionOptions::rx, false},
    IntervalField{"echo_tx", &SessionOptions::echo_tx, true},
    IntervalField{"echo_rx", &SessionOptions::echo_rx, true},
    IntervalField{"demand_poll", &SessionOptions::demand_poll, false},
};

struct NumberField {
  std::string_view key;
  std::optional<std::uint8_t> SessionOptions::*member;
  int min;
  int max;
};
constexpr std::array kNumbers{
    NumberField{"multiplier", &SessionOptions::multiplier, 1, 255},
    NumberField{"min_ttl", &SessionOptions::min_ttl, 1, 255},
    NumberField{"dscp", &SessionOptions::dscp, 0, 63},
};

struct FlagField {
  std::string_view key;
  std::optional<bool> SessionOptions::*member;
};
constexpr std::array kFlags{
    FlagField{"passive", &SessionOptions::passive},
    FlagField{"demand", &SessionOptions::demand},
    FlagField{"shutdown", &SessionOptions::shutdown},
    FlagField{"control_plane_independent", &SessionOptions::control_plane_independent},
    FlagField{"damping", &SessionOptions::damping},
};

std::optional<Interval> read_interval(Section& section, const IntervalField& field) {
  const Duration shortest = field.zero_means_off ? Duration{} : Duration{kShortestInterval};
  const auto duration = section.duration(field.key, shortest, kLongestInterval);
  if (!duration) return std::nullopt;
  if (*duration != 0s && *duration < kShortestInterval) {
    section.fail(field.key, fmt::format("{} must be at least {}, or \"0s\" for none", field.key,
                                        format_duration(kShortestInterval)));
  }
  return std::chrono::duration_cast<Interval>(*duration);
}

std::optional<MacAddress> read_peer_mac(Section& section) {
  const auto text = section.text("peer_mac");
  if (!text) return std::nullopt;
  const auto mac = MacAddress::parse(trim(*text));
  if (!mac || mac->is_group() || mac->empty()) {
    section.fail("peer_mac",
                 fmt::format("peer_mac = \"{}\" is not a unicast MAC address, such as 02:00:00:00:00:02",
                             printable(*text)));
  }
  return mac;
}

/// A profile may serve both kinds of session, so only what the session itself says can contradict its kind.
void check_own_options(const Section& section, const SessionKey& key, const SessionOptions& own) {
  if (key.multihop && (own.echo_tx.value_or(0us) != 0us || own.echo_rx.value_or(0us) != 0us)) {
    section.fail("multihop", "a multihop session cannot use echo (RFC 5883); remove echo_tx and echo_rx");
  }
  if (!key.multihop && own.min_ttl.value_or(255) != 255) {
    section.fail("min_ttl", "min_ttl needs multihop = true; a single hop always requires TTL 255 (RFC 5881)");
  }
}

}  // namespace

bool is_bird_name(std::string_view name) {
  constexpr std::size_t kLongest = 64;
  const auto allowed = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' ||
           c == '-' || c == '.' || c == ':';
  };
  return !name.empty() && name.size() <= kLongest && std::ranges::all_of(name, allowed);
}

SessionOptions read_session_options(Section& section) {
  SessionOptions options;
  for (const auto& field : kIntervals) options.*field.member = read_interval(section, field);
  for (const auto& field : kNumbers) {
    if (const auto number = section.number(field.key, field.min, field.max)) {
      options.*field.member = static_cast<std::uint8_t>(*number);
    }
  }
  for (const auto& field : kFlags) options.*field.member = section.flag(field.key);
  options.peer_mac = read_peer_mac(section);
  options.echo_source = section.unicast_address("echo_source");
  if (auto auth = section.table("auth")) options.auth = read_auth(*auth);
  options.description = section.text("description");
  if (options.description && options.description->size() > kLongestDescription) {
    section.fail("description", fmt::format("description is longer than {} bytes", kLongestDescription));
  }
  options.bird_protocols = section.texts("bird_protocols");
  for (const std::string& name : options.bird_protocols.value_or(std::vector<std::string>{})) {
    if (is_bird_name(name)) continue;
    section.fail(
        "bird_protocols",
        fmt::format("\"{}\" is not the name of a BIRD protocol: use 1 to 64 letters, digits and _ - . :",
                    printable(name)));
  }
  return options;
}

SessionKey read_session_key(Section& section, std::span<const PortConfig> ports) {
  SessionKey key;
  key.peer = section.unicast_address("peer").value_or(IpAddress{});
  key.local = section.unicast_address("local").value_or(IpAddress{});
  key.multihop = section.flag("multihop").value_or(false);
  key.vlan = static_cast<std::uint16_t>(section.number("vlan", 1, 4094).value_or(0));
  if (const auto name = section.text("port")) {
    const auto port = std::ranges::find(ports, trim(*name), &PortConfig::name);
    if (port == ports.end()) {
      section.fail("port", fmt::format("unknown port \"{}\"; declare it in a [[port]]", printable(*name)));
    }
    key.port = static_cast<PortId>(port - ports.begin());
  }
  return key;
}

SessionRequest read_session(Section& section, const SessionScope& scope) {
  SessionKey key = read_session_key(section, scope.ports);
  SessionOptions options = read_session_options(section);
  const auto profile_name = section.text("profile");
  section.finish();

  if (key.peer.empty()) section.fail("peer", "a session needs a peer address");
  if (!key.local.empty() && key.local.family() != key.peer.family()) {
    section.fail("local", "local and peer must both be IPv4 or both be IPv6");
  }
  if (key.local == key.peer) section.fail("local", "local and peer are the same address");
  if (key.multihop && (key.peer.is_link_local() || key.local.is_link_local())) {
    section.fail("multihop", "a link-local address cannot be used over multiple hops");
  }
  if (scope.ports.empty()) section.fail("port", "there is no port to run it on; declare one in a [[port]]");
  if (key.port == kNoPort && (!key.multihop || key.vlan != 0)) {
    if (scope.ports.size() > 1) section.fail("port", "a single-hop or tagged session needs a port");
    key.port = 0;
  }
  check_own_options(section, key, options);

  if (profile_name) {
    const auto profile = scope.profiles.find(trim(*profile_name));
    if (profile == scope.profiles.end()) {
      section.fail("profile", fmt::format("unknown profile \"{0}\"; declare it as [profile.{0}]",
                                          printable(*profile_name)));
    }
    options.inherit(profile->second);
  }
  if (options.echo_source && options.echo_source->family() != key.peer.family()) {
    section.fail("echo_source", "echo_source and peer must both be IPv4 or both be IPv6");
  }
  if (options.peer_mac && key.port == kNoPort) section.fail("peer_mac", "peer_mac needs a port");
  return {key, std::make_shared<const SessionOptions>(std::move(options))};
}

void write_session_options(const SessionOptions& options, Secrets secrets, Value& table) {
  for (const auto& field : kIntervals) {
    if (options.*field.member) table.set(field.key, format_duration(*(options.*field.member)));
  }
  for (const auto& field : kNumbers) {
    if (options.*field.member) table.set(field.key, *(options.*field.member));
  }
  for (const auto& field : kFlags) {
    if (options.*field.member) table.set(field.key, *(options.*field.member));
  }
  if (options.peer_mac) table.set("peer_mac", to_string(*options.peer_mac));
  if (options.echo_source) table.set("echo_source", to_string(*options.echo_source));
  if (options.auth) table.set("auth", write_auth(*options.auth, secrets));
  if (options.description) table.set("description", *options.description);
  if (options.bird_protocols) {
    Value::List names;
    for (const std::string& name : *options.bird_protocols) names.push_back({name});
    table.set("bird_protocols", Value{std::move(names)});
  }
}

void write_session_key(const SessionKey& key, std::span<const PortConfig> ports, Value& table) {
  table.set("peer", to_string(key.peer));
  if (!key.local.empty()) table.set("local", to_string(key.local));
  if (key.port != kNoPort) table.set("port", ports[key.port].name);
  if (key.vlan != 0) table.set("vlan", key.vlan);
  if (key.multihop) table.set("multihop", true);
}

}  // namespace bfdx
