#pragma once

#include "control/host/host_news.h"
#include "control/model/session_map.h"
#include "control/registry/session_entry.h"

namespace bfdx {

/// The sessions whose paths a route, a neighbour or an event of their own may have changed. They are taken in
/// rounds, and what is added during a round waits for the next.
class StalePaths {
 public:
  explicit StalePaths(const SessionSet<SessionEntry>& by_key) : by_key_{by_key} {}

  /// Call these for each resolution of a listed session: before it is replaced or ends, and once it is there.
  void forget_way(const SessionEntry& session);
  void note_way(const SessionEntry& session);

  void add_route(const IpPrefix& prefix);
  void add_neighbour(const OnLink& neighbour);
  void add_peer(const IpAddress& peer);
  void add_session(SessionIndex index) { waiting_.sessions.insert(index); }

  bool any_waiting() const { return !waiting_.empty(); }
  /// Only after next() has given nothing.
  void begin_round() { round_ = std::exchange(waiting_, {}); }
  /// Nothing at the end of the round. Sessions may come and go between calls, and this one may have gone.
  std::optional<SessionIndex> next();

 private:
  struct Causes {
    std::set<std::pair<IpAddress, unsigned>> prefixes;  ///< So each is followed by those within it.
    std::set<OnLink> gateways;
    std::set<SessionIndex> sessions;

    bool empty() const { return prefixes.empty() && gateways.empty() && sessions.empty(); }
  };

  std::optional<SessionIndex> next_under_prefix();
  std::optional<SessionIndex> next_behind_gateway();

  const SessionSet<SessionEntry>& by_key_;
  /// A session whose next hop is its peer is not here, since its key finds it.
  std::map<OnLink, std::set<SessionIndex>> by_gateway_;
  Causes waiting_;
  Causes round_;
  // How far the round is within its first prefix, and its first gateway.
  std::optional<SessionKey> last_key_;
  SessionIndex last_index_ = 0;
};

}  // namespace bfdx
