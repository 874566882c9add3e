#pragma once

#include <memory>
#include <string>
#include <vector>

#include "dataplane/status/directory.h"

namespace bfdx::mib {

/// The [snmp] section of the config. Exactly one of `listen` and `agentx` is set.
struct AgentOptions {
  std::string listen;
  std::string agentx;
  std::string community;

  bool operator==(const AgentOptions&) const = default;
};

/// What the agent reads. It must all outlive the agent.
struct Sources {
  const Directory* sessions = nullptr;
  std::string state_dir;
};

/// The SNMP thread. net-snmp's state is global, so a process has at most one.
class Agent {
 public:
  /// Returns once the agent serves, or as a subagent has tried its master once.
  /// Throws std::runtime_error with a sentence that says what to do.
  Agent(const AgentOptions& options, const Sources& sources);
  ~Agent();
  Agent(const Agent&) = delete;
  Agent& operator=(const Agent&) = delete;

 private:
  class Thread;
  std::unique_ptr<Thread> thread_;
};

}  // namespace bfdx::mib
