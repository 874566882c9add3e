#pragma once

#include "dataplane/status/session_row.h"
#include "mibexport/agent/options.h"
#include "mibexport/table/value.h"

namespace bfdx::mib {

struct Notification {
  struct Instance {
    OidList index;
    Value value;
  };

  ModuleId module = ModuleId::Bfd;
  std::size_t type = 0;             ///< Its position among the module's notifications.
  std::vector<Instance> instances;  ///< One for each object of that type.
  std::string context;              ///< The VRF that it is about, unless that is the default one.
};

/// Every module that reports on sessions or peers lists these two first.
inline constexpr std::size_t kUpNotification = 0;
inline constexpr std::size_t kDownNotification = 1;

/// A session came Up, or went to Down or AdminDown.
struct Transition {
  SessionIndex index = 0;
  bool up = false;
  Diag diag = Diag::None;
};

}  // namespace bfdx::mib
