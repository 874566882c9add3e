#pragma once

#include "mibexport/bgp/peer_editor.h"

/// SETs of a BGP protocol of the BIRD at `socket`. They block, and behave as PeerEditor says.
namespace bfdx {

void check_bird_peer_edit(const std::string& socket, const mib::BgpPeer& peer,
                          const mib::PeerSettings& settings);
/// Returns all that the peer has afterwards.
mib::PeerSettings apply_bird_peer_edit(const std::string& socket, const mib::BgpPeer& peer,
                                       const mib::PeerSettings& settings,
                                       std::vector<mib::PeerEditor::Undo>& undo);

}  // namespace bfdx
