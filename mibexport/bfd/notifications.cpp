#include "mibexport/bfd/notifications.h"

#include <tuple>
#include <unordered_map>

namespace bfdx::mib {

std::vector<TransitionRange> coalesce(std::span<const Transition> transitions) {
  // Round n holds each session's nth transition.
  std::unordered_map<SessionIndex, std::uint32_t> rounds;
  std::vector<std::tuple<std::uint32_t, SessionIndex, bool, Diag>> sorted;
  sorted.reserve(transitions.size());
  for (const Transition& each : transitions) {
    sorted.emplace_back(rounds[each.index]++, each.index, each.up, each.diag);
  }
  std::ranges::sort(sorted);

  std::vector<TransitionRange> ranges;
  std::uint32_t current_round = 0;
  for (const auto& [round, index, up, diag] : sorted) {
    const bool continues = !ranges.empty() && round == current_round && ranges.back().last == index - 1 &&
                           ranges.back().first.up == up && ranges.back().first.diag == diag;
    if (!continues) ranges.push_back({{index, up, diag}});
    ranges.back().last = index;
    current_round = round;
  }
  return ranges;
}

Notification notification_of(const TransitionRange& range, ModuleId module) {
  // The diagnostic, not the state (RFC 7331, erratum 8327). The drafts and Juniper number it from 1.
  const bool as_on_the_wire = module == ModuleId::Bfd || module == ModuleId::BfdCisco;
  const int diag = static_cast<int>(range.first.diag) + (as_on_the_wire ? 0 : 1);
  return {module,
          range.first.up ? kUpNotification : kDownNotification,
          {{{range.first.index}, diag}, {{range.last}, diag}}};
}

}  // namespace bfdx::mib
