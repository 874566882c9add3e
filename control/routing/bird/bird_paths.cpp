#include <algorithm>

#include "control/base/text.h"
#include "control/routing/bgp_encoding.h"
#include "control/routing/bird/bird_bgp.h"

namespace bfdx {
namespace {

using Words = std::vector<std::string_view>;
using mib::AsSegment;

constexpr unsigned kRouteRow = 1007;
constexpr unsigned kRouteAttribute = 1012;

/// Such as "(64512) 65001 {65002 65003}". Nothing for one that BIRD has cut short.
std::optional<std::vector<AsSegment>> read_bird_as_path(std::string_view text) {
  using enum AsSegment::Kind;
  std::vector<AsSegment> segments;
  bool open = false;
  for (const std::string_view word : reply::split(text)) {
    const AsSegment::Kind kind = word.starts_with("({")  ? ConfedSet
                                 : word.starts_with('(') ? ConfedSequence
                                 : word.starts_with('{') ? Set
                                                         : Sequence;
    if (kind != Sequence || !open) segments.push_back({kind});
    open = !word.ends_with(')') && !word.ends_with('}');
    const Words digits = reply::split(word, "(){}");
    const auto as = digits.size() == 1 ? reply::number(digits[0]) : std::nullopt;
    if (!as) return std::nullopt;
    segments.back().members.push_back(*as);
  }
  return segments;
}

bool append_extended(mib::Octets& octets, std::span<const std::string_view> fields) {
  if (fields[0] == "rt")
    return append_extended_community(octets, ExtendedKind::RouteTarget, fields[1], fields[2]);
  if (fields[0] == "ro")
    return append_extended_community(octets, ExtendedKind::RouteOrigin, fields[1], fields[2]);
  const auto high = reply::number(reply::after(fields[1], "0x").value_or(""), 16);
  const auto low = reply::number(reply::after(fields[2], "0x").value_or(""), 16);
  if (fields[0] != "generic" || !high || !low) return false;
  mib::append(octets, std::uint64_t{*high} << 32 | *low, 8);
  return true;
}

/// Adds the tuples of one line, such as "(65002,1) (65002,2)", each of `size` fields.
void add_communities(std::optional<mib::Octets>& octets, std::string_view text, std::size_t size) {
  for (const std::string_view tuple : reply::split(text, ")")) {
    const Words fields = reply::split(tuple, "( ,");
    const bool added =
        octets && fields.size() == size &&
        (size == 2 ? append_community(*octets, fields[0], fields[1]) : append_extended(*octets, fields));
    if (!added) octets.reset();
  }
}

/// Such as "63 [t]" and "01 02". BIRD 3 shows no value, and BIRD 2 cuts a long one short.
void add_unknown(std::optional<mib::Octets>& octets, std::string_view name, std::string_view value) {
  constexpr unsigned kOptional = 0x80;
  constexpr unsigned kTransitive = 0x40;
  constexpr unsigned kExtendedLength = 0x10;
  if (name.starts_with("unknown_")) octets.reset();
  const auto code = reply::number<std::uint8_t>(name.substr(0, name.find(' ')), 16);
  if (!code || !octets) return;
  const Words words = reply::split(value);
  const bool extended = words.size() > UINT8_MAX;
  mib::append(*octets,
              kOptional | (name.ends_with("[t]") ? kTransitive : 0) | (extended ? kExtendedLength : 0), 1);
  octets->push_back(*code);
  mib::append(*octets, words.size(), extended ? 2 : 1);
  for (const std::string_view word : words) {
    const auto octet = reply::number<std::uint8_t>(word, 16);
    if (!octet) return octets.reset();
    octets->push_back(*octet);
  }
}

void read_bird_attribute(std::string_view label, std::string_view value, bool internal, mib::BgpPath& path,
                         reply::Unreadable& unreadable) {
  // BIRD 2 writes "BGP.as_path", and BIRD 3 "bgp_path".
  if (!label.starts_with("BGP.") && !label.starts_with("bgp_")) return;
  const std::string_view name = label.substr(4);
  const auto expect = [&](auto read) { return reply::expect(std::move(read), printable(label), unreadable); };
  const Words words = reply::split(value);
  const std::string_view first = words.empty() ? "" : words[0];
  add_unknown(path.unknown_attributes, name, value);
  if (name == "origin") path.origin = expect(bgp_origin(value));
  if (name == "as_path" || name == "path") path.as_path = expect(read_bird_as_path(value));
  if (name == "next_hop") path.next_hop = expect(reply::address(first));
  if (name == "med") path.med = expect(reply::number(value));
  if (name == "atomic_aggr") path.atomic_aggregate = true;
  if (name == "originator_id") path.originator = expect(reply::ipv4(value));
  if (name == "community" || name == "ext_community") {
    auto& octets = name == "community" ? path.communities : path.extended_communities;
    add_communities(octets, value, name == "community" ? 2 : 3);
    expect(octets);
  }
  if (name == "local_pref") {
    // BIRD gives every route one, but only an internal peer can have sent it.
    path.preference = expect(reply::number(value));
    if (internal) path.local_pref = path.preference;
  }
  if (name == "aggregator") {
    path.aggregator = expect(reply::ipv4(first));
    const std::string_view as = words.size() == 2 ? reply::after(words[1], "AS").value_or("") : "";
    path.aggregator_as = expect(reply::number(as)).value_or(0);
  }
  if (name == "cluster_list") {
    for (const std::string_view id : words) append_address(path.cluster_list, expect(reply::ipv4(id)));
  }
}

}  // namespace

std::vector<mib::BgpPath> parse_bird_paths(const BirdReply& routes, const BirdBgp& bgp,
                                           reply::Unreadable& unreadable) {
  std::vector<mib::BgpPath> paths;
  std::string_view table;
  reply::Prefix prefix;
  const BirdBgp::Protocol* source = nullptr;  // Of paths.back(), while its attributes are being read.
  std::string_view attribute;
  for (const auto& [code, whole] : routes.lines) {
    std::string_view line = whole;
    if (code == kRouteAttribute && source != nullptr) {
      // A long list goes on in lines that have two tabs and no name.
      if (const std::size_t colon = line.find(':'); !line.starts_with("\t\t") && colon != line.npos) {
        attribute = trim(line.substr(0, colon));
        line.remove_prefix(colon + 1);
      }
      read_bird_attribute(attribute, trim(line), source->internal, paths.back(), unreadable);
    }
    if (code != kRouteRow || line.starts_with('\t')) continue;

    source = nullptr;
    if (const auto name = reply::after(line, "Table ")) table = name->substr(0, name->find(':'));
    // Such as "10.0.0.0/8 unicast [up4 07:00:31.017] * (100)". Further routes to a prefix leave it out.
    const std::size_t bracket = line.find(" [");
    if (bracket == line.npos) continue;
    if (!line.starts_with(' '))
      prefix = reply::prefix(line.substr(0, line.find(' '))).value_or(reply::Prefix{});
    line.remove_prefix(bracket + 2);
    const auto protocol = bgp.protocols.find(line.substr(0, line.find(' ')));
    // A pipe copies routes into other tables.
    if (prefix.first.empty() || protocol == bgp.protocols.end() ||
        std::ranges::count(protocol->second.unicast_tables, table) == 0)
      continue;
    source = &protocol->second;
    paths.push_back({.prefix = prefix.first,
                     .length = prefix.second,
                     .peer = source->peer,
                     .best = line.find("] *") != line.npos,
                     .unknown_attributes = mib::Octets{},
                     .vrf = source->vrf,
                     .interface = source->interface});
  }
  if (!std::ranges::all_of(paths, [](const mib::BgpPath& path) { return path.origin.has_value(); }))
    unreadable.emplace("a path's origin");
  return paths;
}

}  // namespace bfdx
