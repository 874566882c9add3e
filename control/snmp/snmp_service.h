#pragma once

#include "control/api/services.h"

namespace bfdx {

class SessionTable;

/// Joins the SNMP agent to the daemon.
class SnmpService {
 public:
  SnmpService(Services& services, SessionTable& table);
  ~SnmpService();
  SnmpService(const SnmpService&) = delete;
  SnmpService& operator=(const SnmpService&) = delete;

  /// The config has been replaced. A change to [snmp] itself needs a restart.
  void reload();
  /// Why its stored state cannot be used, or the empty string.
  std::string fault() const;

 private:
  class Running;
  std::unique_ptr<Running> running_;
};

}  // namespace bfdx
