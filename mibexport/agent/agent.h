#pragma once

#include "mibexport/agent/notification.h"
#include "mibexport/agent/options.h"
#include "mibexport/agent/sources.h"

namespace bfdx::mib {

/// The SNMP thread. net-snmp's state is global, so a process makes at most one.
class Agent {
 public:
  /// Returns once the agent serves, or as a subagent has tried its master once.
  /// Throws std::runtime_error with a sentence that says what to do.
  Agent(const AgentOptions& options, const Sources& sources);
  ~Agent();
  Agent(const Agent&) = delete;
  Agent& operator=(const Agent&) = delete;

  // From any thread. Neither waits for the agent.
  void report(std::span<const Transition> transitions);
  void report(std::vector<Notification> notifications);

 private:
  class Thread;
  std::unique_ptr<Thread> thread_;
};

}  // namespace bfdx::mib
