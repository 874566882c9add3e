#include "control/routing/frr/ldp_discovery.h"

#include "control/base/value.h"

namespace bfdx {
namespace {

IpAddress address_in(const Value& adjacency, const std::string& key) {
  const auto* text = adjacency.get<std::string>(key);
  const auto address = text != nullptr ? IpAddress::parse(*text) : std::nullopt;
  if (!address) throw InputError{"an adjacency has no valid " + key};
  return *address;
}

void collect(const Value::Table* groups, bool on_links, std::vector<LdpAdjacency>& found) {
  if (groups == nullptr) return;
  for (const Value::Member& group : *groups) {
    const auto* adjacencies = group.value.get<Value::List>("adjacencies");
    if (adjacencies == nullptr) continue;
    for (const Value& each : *adjacencies) {
      found.push_back({on_links ? group.key : "", address_in(each, "lsrId"),
                       address_in(each, "sourceAddress"), address_in(each, "transportAddress")});
    }
  }
}

}  // namespace

std::vector<LdpAdjacency> parse_ldp_discovery(std::string_view json) {
  const Value discovery = parse_json(json);
  if (!std::holds_alternative<Value::Table>(discovery.data)) throw InputError{"the reply is not an object"};
  std::vector<LdpAdjacency> found;
  collect(discovery.get<Value::Table>("interfaces"), true, found);
  collect(discovery.get<Value::Table>("targetedHellos"), false, found);
  return found;
}

}  // namespace bfdx
