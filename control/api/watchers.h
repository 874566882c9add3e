#pragma once

#include "control/api/command_table.h"
#include "control/registry/registry.h"

namespace bfdx {

/// The `watch` command: a line for each state change, as the workers report it.
class Watchers final : SessionObserver {
 public:
  Watchers(CommandTable& commands, Registry& registry);

 private:
  void state_changed(const SessionEntry& session, const StateChange& change) override;
  void batch_done() override;

  const Registry& registry_;
  std::map<std::uint32_t, std::shared_ptr<Client>> clients_;
  Observation observation_;
};

}  // namespace bfdx
