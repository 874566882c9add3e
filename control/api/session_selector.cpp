#include "control/api/session_selector.h"

#include <fmt/core.h>

#include "control/model/session_fields.h"

namespace bfdx {

SessionSelector::SessionSelector(Section& request, std::span<const PortConfig> ports)
    : key_{read_session_key(request, ports)},
      multihop_{request.flag("multihop")},
      index_{static_cast<SessionIndex>(request.number("index", 1, UINT32_MAX).value_or(0))} {}

bool SessionSelector::matches(const SessionEntry& session) const {
  const SessionRow& row = *session.row;
  return (key_.peer.empty() || key_.peer == session.key.peer) && (index_ == 0 || index_ == row.index) &&
         (key_.local.empty() || key_.local == row.local) && (key_.port == kNoPort || key_.port == row.port) &&
         (key_.vlan == 0 || key_.vlan == row.vlan) &&
         (!multihop_ || *multihop_ == (row.type == SessionType::Multihop));
}

const SessionEntry* SessionSelector::find_one(const Registry& registry) const {
  if (index_ != 0) {
    const SessionEntry* session = registry.find(index_);
    return session != nullptr && matches(*session) ? session : nullptr;
  }
  if (key_.peer.empty()) throw InputError{"name the session by its peer or its index"};
  const SessionEntry* found = nullptr;
  for (const auto& [index, session] : registry.sessions()) {
    if (session.key.peer != key_.peer || !matches(session)) continue;
    if (found != nullptr) {
      throw InputError{
          fmt::format("several sessions go to {}, such as {} and {}; name one by its index, or add local, "
                      "port, vlan or multihop",
                      to_string(key_.peer), found->index(), index)};
    }
    found = &session;
  }
  return found;
}

const SessionEntry& SessionSelector::one(const Registry& registry) const {
  if (const SessionEntry* session = find_one(registry)) return *session;
  throw InputError{index_ != 0 ? fmt::format("there is no such session with index {}", index_)
                               : fmt::format("there is no such session to {}", to_string(key_.peer))};
}

}  // namespace bfdx
