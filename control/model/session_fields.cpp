#include "control/model/session_fields.h"

#include <fmt/core.h>

#include <algorithm>

#include "control/base/text.h"

namespace bfdx {
namespace {

/// Neither a tag, a link-local address nor a MAC says which interface is meant.
void settle_naming(const Section& section, const SessionScope& scope, const SessionOptions& options,
                   SessionKey& key) {
  if (key.interface.empty() && (key.vlan != 0 || key.peer.is_link_local() || options.peer_mac)) {
    if (options.peer_mac && is_routed(key.type) && key.vlan == 0)
      section.fail("peer_mac", "peer_mac needs a port or an interface");
    key.interface = sole_port(scope.ports);
    key.naming = Naming::Port;
    if (key.interface.empty())
      section.fail("port", "a session with vlan, peer_mac or a link-local peer needs a port or an interface");
  }
  if (key.naming == Naming::Port && options.peer_mac && !key.local.empty()) key.naming = Naming::Wire;
}

}  // namespace

SessionOptions read_session_options(Section& section) {
  SessionOptions options;
  for_each_setting([&]<typename Kind>(const Setting<Kind>& setting) {
    options.*setting.member = Kind::read(section, setting.key);
  });
  return options;
}

void check_own_options(const Section& section, SessionType type, const SessionOptions& own) {
  const TypeTraits& traits = traits_of(type);
  const bool echoes = own.echo_tx.value_or(0us) != 0us || own.echo_rx.value_or(0us) != 0us;
  if (type == SessionType::Multihop && echoes)
    section.fail("multihop", "a multihop session cannot use echo (RFC 5883); remove echo_tx and echo_rx");
  if (type == SessionType::SingleHop && own.min_ttl.value_or(255) != 255)
    section.fail("min_ttl", "min_ttl needs multihop = true; a single hop always requires TTL 255 (RFC 5881)");
  const auto refuse_if = [&](bool misfits, std::string_view key) {
    if (misfits)
      section.fail(key, fmt::format("a session of type {} cannot take {}; remove it", traits.name, key));
  };
  refuse_if(!traits.takes_echo && own.echo_tx.value_or(0us) != 0us, "echo_tx");
  refuse_if(!traits.takes_echo && own.echo_rx.value_or(0us) != 0us, "echo_rx");
  refuse_if(!traits.takes_min_ttl && own.min_ttl.value_or(255) != 255, "min_ttl");
  refuse_if(!traits.takes_demand && own.demand.value_or(false), "demand");
  refuse_if(!traits.takes_passive && own.passive.value_or(false), "passive");
  refuse_if(traits.partner != Partner::Peer && own.rx && own.rx != own.tx, "rx");
  refuse_if(traits.partner != Partner::Reflector && own.remote_discr, "remote_discr");
  refuse_if(traits.on_member && own.peer_mac, "peer_mac");
}

SessionOptions with_profile(const Section& section, SessionOptions own,
                            const std::optional<std::string>& name, const Profiles& profiles) {
  if (!name) return own;
  const auto profile = profiles.find(trim(*name));
  if (profile == profiles.end())
    section.fail("profile",
                 fmt::format("unknown profile \"{0}\"; declare it as [profile.{0}]", printable(*name)));
  own.inherit(profile->second);
  return own;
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
  check_own_options(section, key.type, options);
  options = with_profile(section, std::move(options), profile_name, scope.profiles);
  if (options.echo_source && options.echo_source->family() != key.peer.family()) {
    section.fail("echo_source", "echo_source and peer must both be IPv4 or both be IPv6");
  }
  settle_naming(section, scope, options, key);
  return {key, std::make_shared<const SessionOptions>(std::move(options))};
}

void write_session_options(const SessionOptions& options, Secrets secrets, Value& table) {
  for_each_setting([&]<typename Kind>(const Setting<Kind>& setting) {
    if (const auto& value = options.*setting.member) table.set(setting.key, Kind::write(*value, secrets));
  });
}

}  // namespace bfdx
