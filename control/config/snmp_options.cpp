#include "control/config/snmp_options.h"

namespace bfdx {

std::optional<mib::AgentOptions> read_snmp_options(Section& file) {
  auto section = file.table("snmp");
  if (!section) return std::nullopt;
  mib::AgentOptions options;
  options.listen = section->text("listen").value_or("");
  options.agentx = section->text("agentx").value_or("");
  options.community = section->text("community").value_or("");
  section->finish();
  if (options.listen.empty() == options.agentx.empty())
    section->fail("agentx", "[snmp] needs listen or agentx");
  return options;
}

void describe_snmp_options(const mib::AgentOptions& options, Value& file) {
  Value section;
  if (!options.listen.empty()) section.set("listen", options.listen);
  if (!options.agentx.empty()) section.set("agentx", options.agentx);
  file.set("snmp", section);
}

}  // namespace bfdx
