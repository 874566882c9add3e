#include "control/config/consumer_options.h"

#include <fmt/core.h>
#include <sys/un.h>

#include <algorithm>
#include <charconv>

#include "control/base/text.h"
#include "control/base/units.h"
#include "control/config/prefixes.h"

namespace bfdx {
namespace {

constexpr std::uint16_t kBfddPort = 50700;
constexpr std::size_t kLongestBfddPath = 63;
constexpr Duration kOneDay = 24h;

std::optional<unsigned> parse_number(std::string_view text, unsigned min, unsigned max) {
  unsigned number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc{} || end != text.end() || number < min || number > max) return std::nullopt;
  return number;
}

/// "ipv4:ADDRESS[:PORT]" or "ipv6:[ADDRESS][:PORT]"
std::optional<SocketAddress> parse_tcp_address(std::string_view text) {
  const bool v6 = text.starts_with("ipv6:[");
  if (!v6 && !text.starts_with("ipv4:")) return std::nullopt;
  text.remove_prefix(v6 ? 6 : 5);
  const std::size_t end = text.find(v6 ? ']' : ':');
  const auto host = IpAddress::parse(text.substr(0, end));
  if (!host || host->family() != (v6 ? Family::V6 : Family::V4) || (v6 && end == text.npos)) return {};
  const std::string_view rest = end == text.npos ? "" : text.substr(end + (v6 ? 1 : 0));
  if (rest.empty()) return SocketAddress{.host = *host, .port = kBfddPort};
  const auto port = parse_number(rest.substr(1), 1, 65535);
  if (rest[0] != ':' || !port) return std::nullopt;
  return SocketAddress{.host = *host, .port = static_cast<std::uint16_t>(*port)};
}

std::optional<SocketAddress> read_bfd_socket(Section& frr) {
  const auto written = frr.text("bfd_socket");
  if (!written) return std::nullopt;
  std::string_view text = trim(*written);
  if (text.starts_with("unix:") || text.starts_with('/')) {
    if (text[0] != '/') text.remove_prefix(5);
    if (text.empty() || text.size() > kLongestBfddPath) {
      frr.fail("bfd_socket", "bfd_socket needs a path of 1 to 63 bytes: bfdd cuts a longer one short");
    }
    return SocketAddress{.path = std::string{text}};
  }
  auto address = parse_tcp_address(text);
  if (!address) {
    frr.fail("bfd_socket", fmt::format("bfd_socket = \"{}\" must be unix:PATH, ipv4:ADDRESS[:PORT] or "
                                       "ipv6:[ADDRESS][:PORT], as given to bfdd --dplaneaddr",
                                       printable(text)));
  }
  return address;
}

std::optional<NamedProfile> read_profile(Section& section, std::string_view key, const Profiles& profiles) {
  const auto name = section.text(key);
  if (!name) return std::nullopt;
  const auto found = profiles.find(*name);
  if (found == profiles.end()) {
    section.fail(key, fmt::format("{0} = \"{1}\" names no [profile.{1}]", key, printable(*name)));
  }
  return NamedProfile{*name, found->second};
}

PrefixProfile read_override(Section& section, const Profiles& profiles) {
  const auto prefix = section.text("prefix");
  auto profile = read_profile(section, "profile", profiles);
  section.finish();
  if (!prefix || !profile) section.fail("prefix", "[[frr.override]] needs a prefix and a profile");

  const IpPrefix parsed = parse_prefix(section, "prefix", *prefix);
  return {parsed.network(), parsed.length(), std::move(*profile)};
}

FrrOptions read_frr(Section& section, const Profiles& profiles) {
  FrrOptions frr;
  frr.bfd_socket = read_bfd_socket(section);
  frr.vty_dir = section.socket_path("vty_dir").value_or("");
  frr.profile = read_profile(section, "profile", profiles);
  for (Section& table : section.tables("override")) {
    PrefixProfile added = read_override(table, profiles);
    for (const PrefixProfile& other : frr.overrides) {
      if (other.length == added.length && added.network.in_prefix(other.network, other.length)) {
        table.fail("prefix", "an earlier [[frr.override]] has the same prefix");
      }
    }
    const auto shorter =
        std::ranges::upper_bound(frr.overrides, added.length, std::greater{}, &PrefixProfile::length);
    frr.overrides.insert(shorter, std::move(added));
  }
  frr.ldp_profile = read_profile(section, "ldp_profile", profiles);
  frr.ldp_poll = section.duration("ldp_poll", 100ms, 60s).value_or(frr.ldp_poll);
  frr.ldp_hold_down = section.duration("ldp_hold_down", 0s, kOneDay).value_or(frr.ldp_hold_down);
  section.finish();

  if (!frr.bfd_socket && frr.vty_dir.empty()) section.fail("vty_dir", "[frr] needs bfd_socket or vty_dir");
  if (frr.vty_path("bgpd").size() >= sizeof(sockaddr_un::sun_path)) {
    section.fail("vty_dir", "vty_dir is too long for the Unix sockets in it");
  }
  if (frr.ldp_profile && frr.vty_dir.empty()) {
    section.fail("ldp_profile", "ldp_profile needs vty_dir, the directory of ldpd.vty");
  }
  if (frr.ldp_hold_down != 0s && !frr.ldp_profile)
    section.fail("ldp_hold_down", "ldp_hold_down needs ldp_profile");
  if ((frr.profile || !frr.overrides.empty()) && !frr.bfd_socket) {
    section.fail("profile", "profile and [[frr.override]] apply to bfdd's peers, so they need bfd_socket");
  }
  return frr;
}

DampingOptions read_damping(Section& section) {
  DampingOptions damping;
  damping.hold = section.duration("hold", 1ms, kOneDay).value_or(damping.hold);
  damping.max_hold =
      section.duration("max_hold", 1ms, kOneDay).value_or(std::max(damping.max_hold, damping.hold));
  damping.forget_after = section.duration("forget_after", 1ms, kOneDay)
                             .value_or(std::max(damping.forget_after, damping.max_hold));
  section.finish();
  if (damping.max_hold < damping.hold) section.fail("max_hold", "max_hold must be at least hold");
  if (damping.forget_after < damping.max_hold)
    section.fail("forget_after", "forget_after must be at least max_hold");
  return damping;
}

Value describe(const FrrOptions& frr) {
  Value section;
  if (frr.bfd_socket) section.set("bfd_socket", to_string(*frr.bfd_socket));
  if (!frr.vty_dir.empty()) section.set("vty_dir", frr.vty_dir);
  if (frr.profile) section.set("profile", frr.profile->name);
  if (frr.ldp_profile) {
    section.set("ldp_profile", frr.ldp_profile->name);
    section.set("ldp_poll", format_duration(frr.ldp_poll));
    section.set("ldp_hold_down", format_duration(frr.ldp_hold_down));
  }
  Value::List overrides;
  for (const PrefixProfile& each : frr.overrides) {
    Value& table = overrides.emplace_back();
    table.set("prefix", fmt::format("{}/{}", to_string(each.network), each.length));
    table.set("profile", each.profile.name);
  }
  if (!overrides.empty()) section.set("override", Value{std::move(overrides)});
  return section;
}

}  // namespace

std::string to_string(const SocketAddress& address) {
  if (!address.path.empty()) return "unix:" + address.path;
  if (address.host.family() == Family::V6)
    return fmt::format("ipv6:[{}]:{}", to_string(address.host), address.port);
  return fmt::format("ipv4:{}:{}", to_string(address.host), address.port);
}

const SessionOptions* FrrOptions::profile_for(const IpAddress& peer) const {
  for (const PrefixProfile& each : overrides) {
    if (peer.in_prefix(each.network, each.length)) return &each.profile.options;
  }
  return profile ? &profile->options : nullptr;
}

ConsumerOptions read_consumer_options(Section& file, const Profiles& profiles) {
  ConsumerOptions options;
  if (auto section = file.table("frr")) options.frr = read_frr(*section, profiles);
  if (auto section = file.table("bird")) {
    options.bird = BirdOptions{section->socket_path("socket").value_or(BirdOptions{}.socket)};
    section->finish();
  }
  if (auto section = file.table("damping")) options.damping = read_damping(*section);
  if (auto section = file.table("consumers")) {
    Patience& patience = options.patience;
    patience.linger = section->duration("linger", 0s, kOneDay).value_or(patience.linger);
    patience.restart_time = section->duration("restart_time", 0s, kOneDay).value_or(patience.restart_time);
    options.subscriber_buffer =
        section->number("subscriber_buffer", 4096, 1 << 30).value_or(options.subscriber_buffer);
    section->finish();
  }
  return options;
}

void describe_consumer_options(const ConsumerOptions& options, Value& file) {
  if (options.frr) file.set("frr", describe(*options.frr));
  if (options.bird) {
    Value bird;
    bird.set("socket", options.bird->socket);
    file.set("bird", bird);
  }
  Value damping;
  damping.set("hold", format_duration(options.damping.hold));
  damping.set("max_hold", format_duration(options.damping.max_hold));
  damping.set("forget_after", format_duration(options.damping.forget_after));
  file.set("damping", damping);
  Value consumers;
  consumers.set("linger", format_duration(options.patience.linger));
  consumers.set("restart_time", format_duration(options.patience.restart_time));
  consumers.set("subscriber_buffer", options.subscriber_buffer);
  file.set("consumers", consumers);
}

}  // namespace bfdx
