#pragma once

#include <chrono>

#include "mibexport/agent/module_list.h"

namespace bfdx::mib {

/// A daemon builds its whole reply in memory, so bfdx never asks for a table with more paths than this.
inline constexpr std::size_t kLargestPathTable = 50'000;

/// An SNMPv3 user, who is always held to authPriv.
struct User {
  std::string name;
  std::string auth;  ///< One of kAuthProtocols.
  std::string auth_password;
  std::string priv;  ///< One of kPrivProtocols.
  std::string priv_password;
  bool write = false;

  bool operator==(const User&) const = default;
};

inline constexpr auto kAuthProtocols =
    std::to_array<std::string_view>({"sha", "sha-224", "sha-256", "sha-384", "sha-512"});
inline constexpr auto kPrivProtocols =
    std::to_array<std::string_view>({"aes", "aes-192", "aes-256", "aes-192c", "aes-256c"});

struct SourcePrefix {
  IpAddress network;
  unsigned length = 0;

  std::string text() const { return to_string(network) + '/' + std::to_string(length); }
  bool operator==(const SourcePrefix&) const = default;
};

/// The [snmp] section of the config. Exactly one of `listen` and `agentx` is set.
struct AgentOptions {
  std::vector<std::string> listen;
  std::string agentx;

  // As a subagent, these are the master's business.
  std::string community;
  std::string write_community;
  std::vector<SourcePrefix> allow;  ///< The sources that may use a community. Empty: any.
  std::vector<User> users;
  std::vector<std::string> trap_sinks;
  std::vector<std::string> inform_sinks;
  std::string trap_community;
  std::string trap_user;  ///< Set: traps and informs are SNMPv3.
  std::string contact;
  std::string location;
  OidList object_id;  ///< sysObjectID. Empty: the root of BFDX-MIB.

  bool notifications = false;
  bool write_routing = false;
  PerModule<OidList> roots = default_roots();  ///< An empty one switches its module off.

  std::chrono::milliseconds poll_interval{2000};
  std::chrono::milliseconds path_interval{60000};
  std::size_t max_paths = 0;  ///< Zero: no path tables.

  bool has_managers() const { return !community.empty() || !write_community.empty() || !users.empty(); }
  bool serves(ModuleId id) const { return !roots[id].empty(); }
  bool serves(Subject subject) const {
    return std::ranges::any_of(kModules,
                               [&](ModuleId id) { return traits_of(id).subject == subject && serves(id); });
  }
  bool has_sinks() const { return !trap_sinks.empty() || !inform_sinks.empty(); }
  bool operator==(const AgentOptions&) const = default;
};

}  // namespace bfdx::mib
