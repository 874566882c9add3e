#pragma once

#include "mibexport/bgp/peer_editor.h"

/// SETs of a peer of bgpd, whose vty socket is at `path`. They block, and behave as PeerEditor says.
namespace bfdx {

void check_frr_peer_edit(const std::string& path, const mib::BgpPeer& peer,
                         const mib::PeerSettings& settings);
/// Returns all that the peer has afterwards.
mib::PeerSettings apply_frr_peer_edit(const std::string& path, const mib::BgpPeer& peer,
                                      const mib::PeerSettings& settings,
                                      std::vector<mib::PeerEditor::Undo>& undo);

}  // namespace bfdx
