#pragma once

#include "control/routing/readings.h"
#include "control/snmp/bgp_merger.h"
#include "control/snmp/poll_thread.h"
#include "mibexport/agent/agent.h"

namespace bfdx {

/// All must outlive the poller.
struct BgpPollContext {
  const mib::AgentOptions& options;
  PollThread& thread;
  BgpMerger& merger;
  mib::Agent& agent;
  Readings& readings;
};

std::unique_ptr<PollThread::Subject> frr_bgp_poller(const BgpPollContext& context,
                                                    const std::string& vty_path);
std::unique_ptr<PollThread::Subject> bird_bgp_poller(const BgpPollContext& context,
                                                     const std::string& socket);

}  // namespace bfdx
