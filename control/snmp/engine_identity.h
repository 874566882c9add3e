#pragma once

#include "mibexport/agent/options.h"
#include "mibexport/agent/sources.h"

namespace bfdx {

/// Gives each start of the agent an identity that no start has had before.
class EngineIdentities {
 public:
  explicit EngineIdentities(const std::string& state_dir) : path_{state_dir + "/snmp.json"} {}

  /// Unless it is a subagent, counts the start in snmp.json and waits for the disk. If that file cannot be
  /// used, the ID is not the stored one: with an old count, that would let recorded requests be replayed.
  mib::EngineIdentity next(const mib::AgentOptions& options);
  /// From any thread. Why the file cannot be used, or the empty string.
  std::string fault() const;

 private:
  std::optional<mib::EngineIdentity> count_in_file();

  const std::string path_;
  std::optional<mib::EngineIdentity> makeshift_;  ///< Never stored, so it can be counted in memory.
  std::string last_id_;
  mib::Latest<std::string> fault_;
};

}  // namespace bfdx
