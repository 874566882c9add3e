#pragma once

#include "mibexport/agent/library.h"
#include "mibexport/agent/master_link.h"
#include "mibexport/agent/responder.h"

namespace bfdx::mib {

/// The agent under one set of options, from net-snmp's start to its shutdown.
class Term {
 public:
  /// All must outlive it. `master` is null for an agent of its own. Throws std::runtime_error.
  Term(const AgentOptions& options, const Sources& sources, Memory& memory, Outbox& outbox,
       MasterLink* master);
  ~Term();
  Term(const Term&) = delete;
  Term& operator=(const Term&) = delete;

  /// Returns when there is more to do. It may wait for the master.
  Instant do_chores();
  /// Sends what is queued with no pacing, and serves until that has arrived or `deadline` has come.
  void drain(Instant deadline);

 private:
  void send(Message message);
  void send_batch(std::size_t room, Instant now);
  Instant work_sinks(Instant now);

  const rcu::ThreadRegistration reader_;
  const Memory& memory_;
  Outbox& outbox_;
  MasterLink* master_;
  Library library_;
  Responder responder_;
  std::deque<Sink> sinks_;
};

}  // namespace bfdx::mib
