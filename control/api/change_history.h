#pragma once

#include <deque>

#include "control/registry/registry.h"

namespace bfdx {

/// Why a session left Up. The names are published.
enum class DownCause : std::uint8_t {
  DetectionExpired,
  EchoFailed,
  NeighborDown,
  PathDown,
  AdminDown,
  NeighborAdminDown,
};

inline constexpr auto kDownCauseNames = std::to_array<std::string_view>(
    {"detection-expired", "echo-failed", "neighbor-down", "path-down", "admin-down", "neighbor-admin-down"});

DownCause down_cause(const DownRecord& down);

struct ChangeCounts {
  std::uint64_t ups = 0;
  std::array<std::uint64_t, kDownCauseNames.size()> downs{};
};

/// The changes of all sessions since the start, deleted ones included.
class ChangeHistory final : SessionObserver {
 public:
  static constexpr std::size_t kDownsKept = 100;

  struct Entry {
    SessionIndex index;
    IpAddress peer;
    InterfaceName port;
    InterfaceName interface;
    PastDown down;
  };

  explicit ChangeHistory(Registry& registry) : registry_{registry}, observation_{registry, *this} {}

  const ChangeCounts& counts() const { return counts_; }
  /// The newest first.
  const std::deque<Entry>& latest_downs() const { return latest_downs_; }

 private:
  void state_changed(const SessionEntry& session, const StateChange& change) override;

  const Registry& registry_;
  ChangeCounts counts_;
  std::deque<Entry> latest_downs_;
  Observation observation_;
};

}  // namespace bfdx
