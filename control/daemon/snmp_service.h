#pragma once

#include "control/daemon/services.h"
#include "mibexport/agent/agent.h"

namespace bfdx {

class SessionTable;

/// Joins the SNMP agent to the daemon.
class SnmpService {
 public:
  SnmpService(Services& services, SessionTable& /*table*/) {
    if (!services.config.snmp) return;
    agent_.emplace(*services.config.snmp, mib::Sources{.sessions = &services.directory,
                                                       .state_dir = services.config.daemon.state_dir});
  }

  /// The config has been replaced. A change to [snmp] itself needs a restart.
  void reload() {}

 private:
  std::optional<mib::Agent> agent_;
};

}  // namespace bfdx
