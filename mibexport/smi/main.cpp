// bfdx-mibgen: prints a MIB file.
#include <cstdio>

#include "mibexport/agent/modules.h"
#include "mibexport/smi/writer.h"

namespace {

using namespace bfdx::mib;

constexpr const char* kUsage =
    "usage: bfdx-mibgen names|bfdx|bfd_draft02|bfd_draft05|bgp_v2 [MODULE=ROOT]...\n"
    "A ROOT must lie under 1.3.6.1.4.1.\n";

std::optional<ModuleId> unpublished_module(std::string_view name) {
  const ModuleTraits* module = module_named(name);
  return module != nullptr && module->origin == Origin::Bfdx ? std::optional{module->id} : std::nullopt;
}

bool move_root(std::string_view argument, PerModule<OidList>& roots) {
  const std::size_t equals = argument.find('=');
  const auto id = unpublished_module(argument.substr(0, equals));
  const auto root = parse_oid(argument.substr(equals + 1));
  if (!id || !root || root->size() <= 6 || !starts_with(*root, Oid{1, 3, 6, 1, 4, 1})) return false;
  roots[*id] = *root;
  return true;
}

std::optional<std::string> generate(std::span<char*> arguments) {
  if (arguments.empty()) return std::nullopt;
  PerModule<OidList> roots = default_roots();
  for (const char* argument : arguments.subspan(1)) {
    if (!move_root(argument, roots)) return std::nullopt;
  }
  if (const auto id = unpublished_module(arguments[0])) return write_module({module_of(*id), roots[*id]});
  if (std::string_view{arguments[0]} != "names") return std::nullopt;

  std::vector<RootedModule> modules = agent_groups();
  modules.push_back({{.root_name = "coldStart"}, Oid{kColdStart}.list()});
  for (const ModuleId id : kModules) {
    if (traits_of(id).origin == Origin::Foreign) continue;  // Its owner's file has the names.
    modules.push_back({module_of(id), roots[id]});
    std::ranges::move(companions_of(id), std::back_inserter(modules));
  }
  return write_names(modules);
}

}  // namespace

int main(int argc, char** argv) try {
  const auto text = generate(std::span{argv, static_cast<std::size_t>(argc)}.subspan(1));
  std::fputs(text ? text->c_str() : kUsage, text ? stdout : stderr);
  return text ? 0 : 2;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bfdx-mibgen: %s\n", error.what());
  return 1;
}
