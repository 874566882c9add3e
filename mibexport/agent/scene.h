#pragma once

#include "mibexport/agent/options.h"
#include "mibexport/agent/sources.h"
#include "mibexport/bfd/editor.h"
#include "mibexport/bgp/rows.h"

namespace bfdx::mib {

class SessionRows;

/// The scalars that a manager can set.
struct Switches {
  AdminStatus admin_status = AdminStatus::Enabled;
  PerModule<bool> notify{};
};

struct NotificationCounts {
  std::uint64_t sent = 0;
  std::uint64_t lost = 0;
  std::uint64_t undelivered = 0;  ///< Once for each sink that gave one up.
};

/// All that one request may read. It holds an RCU read lock: keep it only while nothing blocks.
struct Scene {
  const AgentOptions& options;
  const Switches& switches;
  SessionRows& sessions;
  NotificationCounts notifications;
  std::shared_ptr<const EngineRows> engine;
  std::shared_ptr<const BgpTables> bgp;
  std::shared_ptr<const LdpTables> ldp;
  const Directory& directory;
  std::span<const InterfaceRow> interfaces;
  rcu::ReadLock lock;
  const Listing& listing = directory.read(lock);
  Instant now = std::chrono::steady_clock::now();
};

/// What a column's setter changes: copies, until the whole SET is known to be good.
struct Edit {
  Switches& switches;
  SessionForm form;
  std::optional<RowStatus> status;
  bool malformed = false;  ///< An address has a length that fits no family.
  PeerSettings peer;
};

}  // namespace bfdx::mib
