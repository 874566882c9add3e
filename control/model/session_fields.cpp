#include "control/model/session_fields.h"

#include <fmt/core.h>

#include <algorithm>

#include "control/base/text.h"

namespace bfdx {
namespace {

/// A profile may serve both kinds of session, so only what the session itself says can contradict its kind.
void check_own_options(const Section& section, const SessionKey& key, const SessionOptions& own) {
  if (!traits_of(key.type).takes_echo &&
      (own.echo_tx.value_or(0us) != 0us || own.echo_rx.value_or(0us) != 0us)) {
    section.fail("multihop", "a multihop session cannot use echo (RFC 5883); remove echo_tx and echo_rx");
  }
  if (!traits_of(key.type).takes_min_ttl && own.min_ttl.value_or(255) != 255) {
    section.fail("min_ttl", "min_ttl needs multihop = true; a single hop always requires TTL 255 (RFC 5881)");
  }
}

}  // namespace

SessionOptions read_session_options(Section& section) {
  SessionOptions options;
  for_each_setting([&]<typename Kind>(const Setting<Kind>& setting) {
    options.*setting.member = Kind::read(section, setting.key);
  });
  return options;
}

SessionKey read_session_key(Section& section, std::span<const PortConfig> ports) {
  SessionKey key;
  key.peer = section.unicast_address("peer").value_or(IpAddress{});
  key.local = section.unicast_address("local").value_or(IpAddress{});
  if (section.flag("multihop").value_or(false)) key.type = SessionType::Multihop;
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
  if (is_routed(key.type) && (key.peer.is_link_local() || key.local.is_link_local())) {
    section.fail("multihop", "a link-local address cannot be used over multiple hops");
  }
  if (scope.ports.empty()) section.fail("port", "there is no port to run it on; declare one in a [[port]]");
  if (key.port == kNoPort && (!is_routed(key.type) || key.vlan != 0)) {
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
  for_each_setting([&]<typename Kind>(const Setting<Kind>& setting) {
    if (const auto& value = options.*setting.member) table.set(setting.key, Kind::write(*value, secrets));
  });
}

void write_session_key(const SessionKey& key, std::span<const PortConfig> ports, Value& table) {
  table.set("peer", to_string(key.peer));
  if (!key.local.empty()) table.set("local", to_string(key.local));
  if (key.port != kNoPort) table.set("port", ports[key.port].name);
  if (key.vlan != 0) table.set("vlan", key.vlan);
  if (key.type == SessionType::Multihop) table.set("multihop", true);
}

}  // namespace bfdx
