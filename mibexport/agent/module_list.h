#pragma once

#include "mibexport/table/oid.h"

namespace bfdx::mib {

enum class ModuleId : std::uint8_t {
  Bfd,
  BfdDraft02,
  BfdDraft05,
  Bgp,
  BgpV2,
  Ldp,
  Bfdx,
  Interfaces,
  BfdCisco,
  BfdJuniper,
  Bgp4V2,
  BgpOldTraps,
};

/// What a module's rows are.
enum class Subject : std::uint8_t { Sessions, Bgp, Ldp, Engine, Host };

/// Who wrote a module's layout down.
enum class Origin : std::uint8_t {
  Ietf,
  Bfdx,    ///< In mibs/.
  Foreign  ///< It is served only when asked for.
};

struct ModuleTraits {
  ModuleId id;
  std::string_view name;  ///< As the config calls it.
  Subject subject;
  Origin origin;
  std::string_view root;
  bool movable = false;
  std::optional<ModuleId> part_of;  ///< It only switches on some notifications of that module.
};

/// 8072.9999.9999 is net-snmp's range for local use.
inline constexpr auto kModuleTraits = std::to_array<ModuleTraits>({
    {ModuleId::Bfd, "bfd", Subject::Sessions, Origin::Ietf, "1.3.6.1.2.1.222"},
    {ModuleId::BfdDraft02, "bfd_draft02", Subject::Sessions, Origin::Bfdx, "1.3.6.1.4.1.8072.9999.9999.2",
     true},
    {ModuleId::BfdDraft05, "bfd_draft05", Subject::Sessions, Origin::Bfdx, "1.3.6.1.4.1.8072.9999.9999.3",
     true},
    {ModuleId::Bgp, "bgp", Subject::Bgp, Origin::Ietf, "1.3.6.1.2.1.15"},
    {ModuleId::BgpV2, "bgp_v2", Subject::Bgp, Origin::Bfdx, "1.3.6.1.4.1.8072.9999.9999.4", true},
    {ModuleId::Ldp, "ldp", Subject::Ldp, Origin::Ietf, "1.3.6.1.2.1.10.166.4"},
    {ModuleId::Bfdx, "bfdx", Subject::Engine, Origin::Bfdx, "1.3.6.1.4.1.8072.9999.9999.1", true},
    {ModuleId::Interfaces, "interfaces", Subject::Host, Origin::Ietf, "1.3.6.1.2.1.2"},
    {ModuleId::BfdCisco, "bfd_cisco", Subject::Sessions, Origin::Foreign, "1.3.6.1.4.1.9.10.137"},
    {ModuleId::BfdJuniper, "bfd_juniper", Subject::Sessions, Origin::Foreign, "1.3.6.1.4.1.2636.5.3.1"},
    {ModuleId::Bgp4V2, "bgp4v2", Subject::Bgp, Origin::Foreign, "1.3.6.1.3.5.1", true},
    {ModuleId::BgpOldTraps, "bgp_old_traps", Subject::Bgp, Origin::Foreign, "1.3.6.1.2.1.15.7", false,
     ModuleId::Bgp},
});

inline constexpr auto kModules = [] {
  std::array<ModuleId, kModuleTraits.size()> ids{};
  std::ranges::transform(kModuleTraits, ids.begin(), &ModuleTraits::id);
  return ids;
}();
static_assert(std::ranges::is_sorted(kModules) && kModules.back() == ModuleId{kModules.size() - 1});

constexpr const ModuleTraits& traits_of(ModuleId id) { return kModuleTraits[static_cast<std::size_t>(id)]; }
constexpr std::string_view name_of(ModuleId id) { return traits_of(id).name; }
inline OidList usual_root(ModuleId id) { return parse_oid(traits_of(id).root).value_or(OidList{}); }

/// Null if there is none.
constexpr const ModuleTraits* module_named(std::string_view name) {
  const auto* found = std::ranges::find(kModuleTraits, name, &ModuleTraits::name);
  return found == kModuleTraits.end() ? nullptr : found;
}

template <typename T>
struct PerModule : std::array<T, kModules.size()> {
  T& operator[](ModuleId id) { return this->at(static_cast<std::size_t>(id)); }
  const T& operator[](ModuleId id) const { return this->at(static_cast<std::size_t>(id)); }
};

/// Empty for a module that is off by default.
inline PerModule<OidList> default_roots() {
  PerModule<OidList> roots;
  for (const ModuleId id : kModules) {
    if (traits_of(id).origin != Origin::Foreign) roots[id] = usual_root(id);
  }
  return roots;
}

}  // namespace bfdx::mib
