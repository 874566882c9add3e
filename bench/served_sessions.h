#pragma once

#include "bench/rig.h"
#include "mibexport/agent/agent.h"

namespace bfdx::bench {

/// Serves a rig's sessions to the community "public", so that the cost of a walk to the worker can be
/// measured.
class ServedSessions {
 public:
  ServedSessions(const Rig& rig, const std::string& listen) {
    rows_.reserve(rig.load().sessions);
    for (Slot session = 0; session < rig.load().sessions; ++session) {
      const SessionSpec spec = rig.spec_of(session);
      directory_.insert(
          rows_.emplace_back(SessionRow{.live = rig.fabric().store.view(session),
                                        .index = session + 1,
                                        .discriminator = rig.fabric().store.hot(session).discriminator,
                                        .settings = spec.settings,
                                        .peer = spec.path.peer,
                                        .local = spec.path.local}));
    }
    directory_.publish(static_cast<SessionIndex>(rows_.size() + 1));
    mib::AgentOptions options;
    options.listen = {listen};
    options.community = "public";
    agent_.emplace(options, mib::Sources{.sessions = &directory_});
  }

 private:
  rcu::ThreadRegistration registration_;
  std::vector<SessionRow> rows_;
  Directory directory_;
  std::optional<mib::Agent> agent_;
};

}  // namespace bfdx::bench
