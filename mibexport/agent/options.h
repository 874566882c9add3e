#pragma once

#include <chrono>

#include "mibexport/table/oid.h"

namespace bfdx::mib {

enum class ModuleId : std::uint8_t { Bfd, BfdDraft02, BfdDraft05, Bgp, BgpV2, Ldp, Bfdx };

/// As the config calls them.
inline constexpr auto kModuleNames =
    std::to_array<std::string_view>({"bfd", "bfd_draft02", "bfd_draft05", "bgp", "bgp_v2", "ldp", "bfdx"});
inline constexpr auto kModules =
    std::to_array({ModuleId::Bfd, ModuleId::BfdDraft02, ModuleId::BfdDraft05, ModuleId::Bgp, ModuleId::BgpV2,
                   ModuleId::Ldp, ModuleId::Bfdx});

template <typename T>
struct PerModule : std::array<T, kModules.size()> {
  T& operator[](ModuleId id) { return this->at(static_cast<std::size_t>(id)); }
  const T& operator[](ModuleId id) const { return this->at(static_cast<std::size_t>(id)); }
};

constexpr std::string_view name_of(ModuleId id) { return kModuleNames[static_cast<std::size_t>(id)]; }
/// Whether IANA gave the module its root.
constexpr bool is_published(ModuleId id) {
  return id == ModuleId::Bfd || id == ModuleId::Bgp || id == ModuleId::Ldp;
}

inline PerModule<OidList> default_roots() {
  // net-snmp's range for local use.
  const auto local = [](SubId id) { return OidList{1, 3, 6, 1, 4, 1, 8072, 9999, 9999, id}; };
  PerModule<OidList> roots;
  roots[ModuleId::Bfd] = {1, 3, 6, 1, 2, 1, 222};
  roots[ModuleId::Bgp] = {1, 3, 6, 1, 2, 1, 15};
  roots[ModuleId::Ldp] = {1, 3, 6, 1, 2, 1, 10, 166, 4};
  roots[ModuleId::Bfdx] = local(1);
  roots[ModuleId::BfdDraft02] = local(2);
  roots[ModuleId::BfdDraft05] = local(3);
  roots[ModuleId::BgpV2] = local(4);
  return roots;
}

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
inline constexpr auto kPrivProtocols = std::to_array<std::string_view>({"aes", "aes-192", "aes-256"});

/// The [snmp] section of the config. Exactly one of `listen` and `agentx` is set.
struct AgentOptions {
  std::string listen;
  std::string agentx;

  // As a subagent, these are the master's business.
  std::string community;
  std::string write_community;
  std::vector<User> users;
  std::vector<std::string> trap_sinks;
  std::string trap_community;
  std::string trap_user;  ///< Set: traps are SNMPv3.
  std::string contact;
  std::string location;

  bool notifications = false;
  bool write_routing = false;
  PerModule<OidList> roots = default_roots();  ///< An empty one switches its module off.

  std::chrono::milliseconds poll_interval{2000};
  std::chrono::milliseconds path_interval{60000};
  std::size_t max_paths = 0;  ///< Zero: no path tables.

  bool has_managers() const { return !community.empty() || !write_community.empty() || !users.empty(); }
  bool serves(ModuleId id) const { return !roots[id].empty(); }
  bool operator==(const AgentOptions&) const = default;
};

}  // namespace bfdx::mib
