#include "control/api/session_selector.h"

#include <fmt/core.h>

#include "control/model/session_fields.h"

namespace bfdx {

SessionSelector::SessionSelector(Section& request, std::span<const PortConfig> ports,
                                 const Registry& registry)
    : registry_{registry},
      key_{read_session_key(request, ports)},
      type_{read_session_type(request)},
      index_{static_cast<SessionIndex>(request.number("index", 1, UINT32_MAX).value_or(0))} {}

bool SessionSelector::is_on_interface(const SessionEntry& session) const {
  const auto fits = [this](std::string_view interface, std::uint16_t vlan) {
    return (key_.interface.empty() || key_.interface.text() == interface) &&
           (key_.vlan == 0 || key_.vlan == vlan);
  };
  const SessionRow& row = *session.row;
  if (fits(key_.naming == Naming::Port ? registry_.port_name(row.port) : row.interface.text(), row.vlan))
    return true;
  // The words that added it find it, whichever member it leaves by now.
  return std::ranges::any_of(session.claims, [&](const Claim& claim) {
    return (key_.vlan != 0 || claim.key.vlan == 0) && fits(claim.key.interface.text(), claim.key.vlan);
  });
}

bool SessionSelector::matches(const SessionEntry& session) const {
  const SessionRow& row = *session.row;
  return (key_.peer.empty() || key_.peer == session.key.peer) && (index_ == 0 || index_ == row.index) &&
         (key_.local.empty() || key_.local == row.local) && (key_.vrf.empty() || key_.vrf == row.vrf) &&
         type_.value_or(row.type) == row.type && is_on_interface(session);
}

const SessionEntry* SessionSelector::find_one() const {
  if (index_ != 0) {
    const SessionEntry* session = registry_.find(index_);
    return session != nullptr && matches(*session) ? session : nullptr;
  }
  if (key_.peer.empty()) throw InputError{"name the session by its peer or its index"};
  const SessionEntry* found = nullptr;
  for (const auto& [index, session] : registry_.sessions()) {
    if (session.key.peer != key_.peer || !matches(session)) continue;
    if (found != nullptr) {
      throw InputError{
          fmt::format("several sessions go to {}, such as {} and {}; name one by its index, or add local, "
                      "interface, port, vlan, vrf or type",
                      to_string(key_.peer), found->index(), index)};
    }
    found = &session;
  }
  return found;
}

const SessionEntry& SessionSelector::one() const {
  if (const SessionEntry* session = find_one()) return *session;
  throw InputError{index_ != 0 ? fmt::format("there is no such session with index {}", index_)
                               : fmt::format("there is no such session to {}", to_string(key_.peer))};
}

}  // namespace bfdx
