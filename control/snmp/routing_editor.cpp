#include "control/snmp/routing_editor.h"

#include <spdlog/spdlog.h>

#include "control/routing/bird/bird_peer_edits.h"
#include "control/routing/frr/frr_peer_edits.h"

namespace bfdx {

RoutingEditor::RoutingEditor(const ConsumerOptions& daemons, std::shared_ptr<BgpMerger> merger)
    : bgpd_{daemons.frr ? daemons.frr->vty_path("bgpd") : ""},
      bird_{daemons.bird ? daemons.bird->socket : ""},
      merger_{std::move(merger)} {}

void RoutingEditor::check(const mib::BgpPeer& peer, const mib::PeerSettings& settings) const {
  peer.daemon == mib::BgpDaemon::Frr ? check_frr_peer_edit(bgpd_, peer, settings)
                                     : check_bird_peer_edit(bird_, peer, settings);
}

void RoutingEditor::apply(const mib::BgpPeer& peer, const mib::PeerSettings& settings,
                          std::vector<Undo>& undo) const {
  undo.emplace_back([merger = merger_, peer] { merger->amend(peer, mib::PeerSettings::of(peer)); });
  merger_->amend(peer, peer.daemon == mib::BgpDaemon::Frr
                           ? apply_frr_peer_edit(bgpd_, peer, settings, undo)
                           : apply_bird_peer_edit(bird_, peer, settings, undo));
  spdlog::info("snmp: a SET changed BGP peer {}", peer.name);
}

}  // namespace bfdx
