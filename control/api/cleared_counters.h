#pragma once

#include <span>

#include "control/api/command_table.h"
#include "control/api/session_numbers.h"
#include "control/config/config.h"
#include "control/registry/registry.h"

namespace bfdx {

/// Where the counters stood at `clear counters`. The counters themselves run on, for SNMP and the metrics.
class ClearedCounters {
 public:
  /// Marks counters other than the sessions', and may add to the command's result.
  using Source = std::function<void(Value& result)>;

  /// `clear counters` runs it when it names no session.
  void add_source(Source source) { sources_.push_back(std::move(source)); }
  void add_command(CommandTable& commands, const Config& config, const Registry& registry);

  /// Notes the fields `counters` of `object`: numbers, or tables of them.
  void mark(const std::string& name, const Value& object, std::span<const std::string_view> counters);
  /// These make an object of a reply count from its mark.
  void subtract(const std::string& name, Value& object) const;
  void subtract(const SessionEntry& session, Value& object) const;
  /// Of a session's field. Zero if it is no counter, or was never cleared.
  std::int64_t mark_of(const SessionEntry& session, std::string_view field) const;

  /// Takes the request's key `since_start`. Gives counters with no marks if the answer is to have totals.
  const ClearedCounters& as_asked(Section& request, const Client& client) const;
  /// When all were last cleared.
  std::optional<Instant> cleared_at() const { return cleared_at_; }

 private:
  struct Sweep;
  struct SessionMark {
    std::uint32_t discriminator = 0;  ///< An index can pass to another session.
    std::array<std::int64_t, kSessionCounters.size()> counts{};
  };

  void mark(const SessionEntry& session);

  std::vector<Source> sources_;
  std::map<std::string, Value> marks_;
  std::map<SessionIndex, SessionMark> sessions_;
  std::optional<Instant> cleared_at_;
};

}  // namespace bfdx
