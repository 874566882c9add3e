#include "control/routing/clients/event.h"

#include <fmt/compile.h>

namespace bfdx {

void SubscriptionEvent::append_json(const Registry& registry, std::string& out) const {
  constexpr auto kKinds = std::to_array<std::string_view>({"session", "added", "change", "removed"});
  const Verdict& verdict = change.verdict;
  const auto as_json = [](std::string_view text) { return format_json(Value{std::string{text}}); };
  fmt::memory_buffer line;
  fmt::format_to(
      fmt::appender{line},
      FMT_COMPILE(R"({{"event":"{}","index":{},"peer":"{}","local":"{}","port":{},"vlan":{},"multihop":{},)"
                  R"("type":"{}","interface":{},"vrf":{},)"
                  R"("state":"{}","diag":{},"path":"{}","failure":{},"damped":{},"monotonic_ns":{}}})"
                  "\n"),
      kKinds[static_cast<std::size_t>(kind)], index, to_string(peer), to_string(local),
      as_json(registry.port_name(port)), vlan, type == SessionType::Multihop, name_of(type),
      as_json(interface.text()), as_json(vrf.text()), name_of(verdict.state),
      static_cast<unsigned>(verdict.diag), name_of(verdict.path), change.is_failure(), verdict.damped,
      change.at.time_since_epoch().count());
  out.append(line.data(), line.size());
}

}  // namespace bfdx
