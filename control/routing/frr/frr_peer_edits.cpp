#include "control/routing/frr/frr_peer_edits.h"

#include "control/model/setting_kinds.h"
#include "control/routing/frr/frr_bgp.h"
#include "control/routing/frr/vty_client.h"
#include "control/routing/io/blocking_loop.h"

namespace bfdx {
namespace {

using Inconsistent = mib::PeerEditor::Inconsistent;
using mib::PeerSettings;

constexpr std::uint32_t kLongestAdvertisementInterval = 600;

/// One neighbour, as bgpd has it at this moment.
class FrrNeighbor {
 public:
  struct Step {
    std::string command;
    std::string reverse;
  };

  FrrNeighbor(const std::string& path, const mib::BgpPeer& peer)
      : peer_{peer}, bgpd_{waiting_.loop(), path, {.timeout = 2s}} {
    if (!is_bird_name(peer.name)) throw mib::PeerEditor::Unsupported{"the peer's name is not a plain word"};
    config_ = ask("show running-config");
    section_ = frr_bgp_section(config_, peer.vrf);
    if (section_.empty()) throw Inconsistent{"bgpd no longer has the peer"};
  }

  PeerSettings settings() {
    mib::BgpSpeaker speaker;
    reply::Unreadable ignored;
    const auto found = parse_frr_peers(ask(show_bgp(peer_.vrf) + "neighbors " + peer_.name + " json"), "{}",
                                       {}, speaker, ignored);
    if (found.size() != 1) throw Inconsistent{"bgpd no longer has the peer"};
    return PeerSettings::of(found.front());
  }

  /// Stopping comes last, since it cannot be undone without a trace.
  std::vector<Step> steps_to(const PeerSettings& wanted) {
    const PeerSettings present = settings();
    const auto changes = [&](auto member) { return wanted.*member && wanted.*member != present.*member; };
    std::vector<Step> steps;
    if (changes(&PeerSettings::hold_time) || changes(&PeerSettings::keepalive)) {
      const std::uint32_t hold = wanted.hold_time.value_or(present.hold_time.value_or(180));
      const std::uint32_t keepalive =
          wanted.keepalive.value_or(std::min(present.keepalive.value_or(60), hold / 3));
      if (keepalive > hold / 3) throw Inconsistent{"FRR takes no keepalive above a third of the hold time"};
      steps.push_back(step("timers", std::to_string(keepalive) + ' ' + std::to_string(hold)));
    }
    if (changes(&PeerSettings::connect_retry))
      steps.push_back(step("timers connect", std::to_string(*wanted.connect_retry)));
    if (changes(&PeerSettings::advertisement_interval)) {
      if (wanted.advertisement_interval > kLongestAdvertisementInterval)
        throw Inconsistent{"FRR takes no advertisement interval above 600 s"};
      steps.push_back(step("advertisement-interval", std::to_string(*wanted.advertisement_interval)));
    }
    if (changes(&PeerSettings::enabled)) {
      const std::string stop = line_of("shutdown");
      steps.push_back(*wanted.enabled
                          ? Step{"no " + stop, configured(stop, " message ").value_or("no " + stop)}
                          : Step{stop, "no " + stop});
    }
    return steps;
  }

  void configure(const std::string& command) {
    ask("configure terminal");
    ask(section_.front());
    ask(command);
    ask("end");
  }

 private:
  std::string ask(std::string_view command) { return waiting_.ask<VtyReply>(bgpd_, command).text; }
  std::string line_of(std::string_view keyword) const {
    return "neighbor " + peer_.name + ' ' + std::string{keyword};
  }

  /// The line of the config that is `opening`, alone or followed by a number or by `more`.
  std::optional<std::string> configured(const std::string& opening, std::string_view more = "\n") const {
    for (const std::string_view line : section_) {
      const auto rest = reply::after(line.substr(1), opening);
      if (rest && (rest->empty() || rest->starts_with(more) ||
                   (rest->size() > 1 && reply::number(rest->substr(1, 1)))))
        return std::string{line.substr(1)};
    }
    return std::nullopt;
  }

  Step step(std::string_view keyword, const std::string& values) const {
    const std::string line = line_of(keyword);
    return {line + ' ' + values, configured(line).value_or("no " + line)};
  }

  const mib::BgpPeer& peer_;
  BlockingLoop waiting_;
  VtyClient bgpd_;
  std::string config_;
  std::vector<std::string_view> section_;
};

}  // namespace

void check_frr_peer_edit(const std::string& path, const mib::BgpPeer& peer, const PeerSettings& settings) {
  FrrNeighbor{path, peer}.steps_to(settings);
}

PeerSettings apply_frr_peer_edit(const std::string& path, const mib::BgpPeer& peer,
                                 const PeerSettings& settings, std::vector<mib::PeerEditor::Undo>& undo) {
  FrrNeighbor neighbor{path, peer};
  for (const FrrNeighbor::Step& step : neighbor.steps_to(settings)) {
    undo.emplace_back([path, peer, reverse = step.reverse] { FrrNeighbor{path, peer}.configure(reverse); });
    try {
      neighbor.configure(step.command);
    } catch (const CommandFailure& failure) {
      if (failure.fault == Fault::Refused) undo.pop_back();
      throw;
    }
  }
  if (!neighbor.steps_to(settings).empty())
    throw std::runtime_error{"bgpd kept another value, as it does for one that a peer group sets"};
  return neighbor.settings();
}

}  // namespace bfdx
