#pragma once

#include <set>

#include "control/api/cleared_counters.h"

namespace bfdx {

/// Keeps the first few of the sessions that it is offered, by a field of `show sessions`.
class SessionOrder {
 public:
  /// `sort` is "gap" or a field, with '-' in front to descend. Throws InputError for an unknown field.
  SessionOrder(std::string_view sort, std::size_t limit, const Registry& registry,
               const ClearedCounters& cleared);

  void offer(const SessionEntry& session);
  /// Null once none is left. It passes over those that have been deleted since they were offered.
  const SessionEntry* take_first();
  /// Whether an offer costs much less than a session's whole object.
  bool is_quick() const { return quick_; }

 private:
  /// As bfdxctl sorts: numbers by size, addresses as such, and the rest as the text that it shows.
  using Rank = std::tuple<std::int64_t, std::optional<IpAddress>, std::string>;
  struct Entry {
    Rank rank;
    SessionIndex index;
  };
  struct Before {
    bool descending;
    bool operator()(const Entry& a, const Entry& b) const {
      return a.rank == b.rank ? a.index < b.index : (a.rank < b.rank) != descending;
    }
  };

  static Rank rank_of(const Value& value);
  std::optional<Rank> quick_rank(const SessionEntry& session) const;

  std::string field_;
  std::size_t limit_;
  const Registry& registry_;
  const ClearedCounters& cleared_;
  Instant begun_ = std::chrono::steady_clock::now();
  bool quick_ = true;
  std::set<Entry, Before> first_;
};

}  // namespace bfdx
