#pragma once

#include <vector>

#include "dataplane/protocol/address.h"

namespace bfdx {

struct LdpAdjacency {
  std::string interface;  ///< Empty for a targeted adjacency.
  IpAddress lsr;
  IpAddress source;
  IpAddress transport;
};

/// Reads the reply to `show mpls ldp discovery detail json`. Throws InputError.
std::vector<LdpAdjacency> parse_ldp_discovery(std::string_view json);

}  // namespace bfdx
