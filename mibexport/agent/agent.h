#pragma once

#include "mibexport/agent/notification.h"
#include "mibexport/agent/options.h"
#include "mibexport/agent/sources.h"

namespace bfdx::mib {

/// The SNMP thread. net-snmp's state is global, so a process has at most one at a time.
class Agent {
 public:
  /// Called on the agent's thread before each start of net-snmp, whose engine time then begins anew.
  using Identify = std::function<EngineIdentity(const AgentOptions&)>;

  /// How long switch_to() waits at most.
  static constexpr std::chrono::seconds kPatience{2};

  /// It serves nothing yet. Without `identify`, it has the identity in `sources`.
  explicit Agent(const Sources& sources, Identify identify = {});
  Agent(const AgentOptions& options, const Sources& sources) : Agent{sources} { start(options); }
  ~Agent();
  Agent(const Agent&) = delete;
  Agent& operator=(const Agent&) = delete;

  /// Returns once the agent serves, or as a subagent has tried its master once.
  /// Throws std::runtime_error with a sentence that says what to do.
  void start(const AgentOptions& options);
  /// Like start(), in place of what is being served, and calls `meanwhile` each millisecond. After a failure
  /// it goes back to the former options. What managers have set and the queued notifications are kept, even
  /// while it serves nothing. The editor must not make the agent wait for the caller.
  void switch_to(const std::optional<AgentOptions>& options, const std::function<void()>& meanwhile);

  /// Before the end: gives what has been reported a moment to reach the managers.
  void drain();

  // From any thread. None waits for the agent.
  void report(std::span<const Transition> transitions);
  void report(std::vector<Notification> notifications);
  /// The caches have a VRF that they had not.
  void look_again();

 private:
  class Thread;
  std::unique_ptr<Thread> thread_;
};

}  // namespace bfdx::mib
