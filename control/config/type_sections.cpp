#include "control/config/type_sections.h"

#include <fmt/core.h>

#include "control/base/text.h"
#include "control/base/units.h"
#include "control/config/prefixes.h"
#include "control/model/key_fields.h"

namespace bfdx {
namespace {

/// A worker tries each in turn.
constexpr std::size_t kMostAllowed = 256;

std::vector<IpPrefix> read_allow(Section& section) {
  std::vector<IpPrefix> prefixes;
  for (const std::string& text : section.texts("allow").value_or(std::vector<std::string>{}))
    prefixes.push_back(parse_prefix(section, "allow", text));
  if (prefixes.size() > kMostAllowed)
    section.fail("allow", fmt::format("allow takes {} prefixes at most", kMostAllowed));
  return prefixes;
}

void require_allow(const Section& section, const std::vector<IpPrefix>& prefixes) {
  if (prefixes.empty())
    section.fail("allow",
                 section.name() + " needs allow, the prefixes that it answers, such as [\"192.0.2.0/24\"]");
}

/// Reads the table's last keys.
std::shared_ptr<const SessionOptions> finish_with_options(Section& section, SessionType type,
                                                          const Profiles& profiles) {
  SessionOptions own = read_session_options(section);
  const auto profile = section.text("profile");
  section.finish();
  check_own_options(section, type, own);
  return std::make_shared<const SessionOptions>(with_profile(section, std::move(own), profile, profiles));
}

LagOptions read_lag(Section& section, const Profiles& profiles) {
  LagOptions lag{read_device_name(section, "interface"),
                 section.unicast_address("peer").value_or(IpAddress{}),
                 section.unicast_address("local").value_or(IpAddress{})};
  lag.options = finish_with_options(section, SessionType::Micro, profiles);
  if (lag.bond.empty()) section.fail("interface", "[[lag]] needs interface, the name of a bond");
  if (lag.peer.empty()) section.fail("peer", "[[lag]] needs peer, an address of the far end of the bond");
  if (!lag.local.empty() && lag.local.family() != lag.peer.family())
    section.fail("local", "local and peer must both be IPv4 or both be IPv6");
  return lag;
}

UnsolicitedOptions read_unsolicited(Section& section, const Profiles& profiles) {
  UnsolicitedOptions answered{read_device_name(section, "interface"), read_allow(section)};
  answered.max_sessions = section.number("max_sessions", 1, 1'000'000).value_or(answered.max_sessions);
  SessionOptions options = *finish_with_options(section, SessionType::SingleHop, profiles);
  if (answered.interface.empty()) section.fail("interface", "[[unsolicited]] needs an interface");
  require_allow(section, answered.allow);
  if (options.peer_mac) section.fail("peer_mac", "[[unsolicited]] cannot take peer_mac; remove it");
  options.passive = true;  // RFC 9468 2
  answered.options = std::make_shared<const SessionOptions>(std::move(options));
  return answered;
}

Reflector read_reflector(Section& section) {
  Reflector reflector;
  for (const std::int64_t each :
       section.numbers("discriminators", 1, UINT32_MAX).value_or(std::vector<std::int64_t>{}))
    reflector.discriminators.push_back(static_cast<std::uint32_t>(each));
  std::ranges::sort(reflector.discriminators);
  reflector.allow = read_allow(section);
  reflector.rx = kind::Timer::read(section, "rx").value_or(reflector.rx);
  reflector.shutdown = section.flag("shutdown").value_or(false);
  section.finish();
  if (!reflector.runs())
    section.fail("discriminators", "[sbfd] needs discriminators, the numbers that it answers to");
  require_allow(section, reflector.allow);
  return reflector;
}

Value write_allow(const std::vector<IpPrefix>& prefixes) {
  Value::List list;
  for (const IpPrefix& prefix : prefixes)
    list.push_back({fmt::format("{}/{}", to_string(prefix.network()), prefix.length())});
  return {std::move(list)};
}

}  // namespace

TypeSections read_type_sections(Section& file, const Profiles& profiles) {
  TypeSections sections;
  for (Section& table : file.tables("lag")) {
    LagOptions lag = read_lag(table, profiles);
    if (std::ranges::any_of(sections.lags, [&](const LagOptions& other) {
          return other.bond == lag.bond && other.peer.family() == lag.peer.family();
        }))
      table.fail("interface", "a bond takes one [[lag]] for IPv4 and one for IPv6");
    sections.lags.push_back(std::move(lag));
  }
  if (auto table = file.table("sbfd")) sections.reflector = read_reflector(*table);
  for (Section& table : file.tables("unsolicited"))
    sections.unsolicited.push_back(read_unsolicited(table, profiles));
  return sections;
}

void describe_type_sections(const TypeSections& sections, Secrets secrets, Value& file) {
  Value::List lags;
  for (const LagOptions& lag : sections.lags) {
    Value& table = lags.emplace_back();
    table.set("interface", lag.bond.text());
    table.set("peer", to_string(lag.peer));
    if (!lag.local.empty()) table.set("local", to_string(lag.local));
    write_session_options(*lag.options, secrets, table);
  }
  if (!lags.empty()) file.set("lag", Value{std::move(lags)});

  if (const Reflector& reflector = sections.reflector; reflector.runs()) {
    Value table;
    Value::List numbers;
    for (const std::uint32_t each : reflector.discriminators) numbers.push_back({std::int64_t{each}});
    table.set("discriminators", Value{std::move(numbers)});
    table.set("allow", write_allow(reflector.allow));
    table.set("rx", format_duration(reflector.rx));
    table.set("shutdown", reflector.shutdown);
    file.set("sbfd", std::move(table));
  }

  Value::List answered;
  for (const UnsolicitedOptions& each : sections.unsolicited) {
    Value& table = answered.emplace_back();
    table.set("interface", each.interface.text());
    table.set("allow", write_allow(each.allow));
    table.set("max_sessions", each.max_sessions);
    write_session_options(*each.options, secrets, table);
  }
  if (!answered.empty()) file.set("unsolicited", Value{std::move(answered)});
}

}  // namespace bfdx
