#pragma once

#include "mibexport/agent/options.h"
#include "mibexport/agent/sources.h"

namespace bfdx::mib {

/// net-snmp's global state. It reads none of the host's SNMP config and loads no MIB file.
/// Its end leaves nothing behind that the next one would meet.
class Library {
 public:
  Library(const AgentOptions& options, const Sources& sources);
  ~Library();
  Library(const Library&) = delete;
  Library& operator=(const Library&) = delete;

  static constexpr int kNoDoorbell = -1;

  /// Once the modules are registered. An agent of its own listens, and may wait for host names to be
  /// resolved.
  void start();
  /// Lets COMMUNITY@CONTEXT reach a context, whose name must be one plain word. Users can reach any.
  void grant_context(const std::string& context) const;
  /// Makes the keys with which `user` speaks to another engine (RFC 3414 2.6).
  static void add_remote_user(const User& user, Bytes engine);
  /// Serves what arrives. Returns after that, at `deadline`, or when `doorbell` can be read.
  static void serve_until(Instant deadline, int doorbell);

 private:
  void set_identity() const;
  void grant_access() const;
  std::vector<std::string> community_lines(const std::string& context) const;

  const AgentOptions& options_;
  const Sources& sources_;
};

}  // namespace bfdx::mib
