#pragma once

#include "control/api/services.h"

namespace bfdx {

class Readings;
class SessionTable;

/// Joins the SNMP agent to the daemon.
class SnmpService {
 public:
  SnmpService(Services& services, SessionTable& table, Readings& readings);
  ~SnmpService();
  SnmpService(const SnmpService&) = delete;
  SnmpService& operator=(const SnmpService&) = delete;

  /// The first step of a reload: the agent serves `wanted`, or nothing. Call it with the old options to undo
  /// it. Throws InputError, and then the agent has gone back to what it served. It waits 2 s at most, and
  /// calls `meanwhile` each millisecond.
  void switch_to(const std::optional<mib::AgentOptions>& wanted, const std::function<void()>& meanwhile);
  /// The second: the config has been replaced. It may enable sessions, so settle the table afterwards.
  void reload();
  /// Why its stored state cannot be used, or the empty string.
  std::string fault() const;

 private:
  class Running;
  Services& services_;
  SessionTable& table_;
  Readings& readings_;
  const Instant started_;  ///< Where sysUpTime starts, whenever the agent does.
  std::unique_ptr<Running> running_;
};

}  // namespace bfdx
