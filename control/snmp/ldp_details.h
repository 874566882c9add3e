#pragma once

#include "control/routing/frr/frr_ldp.h"

/// What ldpd's commands leave out. Both can wait, so they belong on a poll thread.
namespace bfdx {

/// What its control socket answers when asked for the neighbours. Empty if it does not answer at once.
std::vector<std::uint8_t> ask_ldpd_for_neighbours(const std::string& path);
/// Nothing if no interface has the transport address.
std::optional<mib::TransportKind> transport_kind_of(const LdpDiscovery& discovery);

}  // namespace bfdx
