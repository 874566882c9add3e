#pragma once

#include "control/config/consumer_options.h"
#include "control/snmp/bgp_merger.h"
#include "mibexport/bgp/peer_editor.h"

namespace bfdx {

/// Takes each SET of a BGP peer to the daemon that has it.
class RoutingEditor final : public mib::PeerEditor {
 public:
  RoutingEditor(const ConsumerOptions& daemons, std::shared_ptr<BgpMerger> merger);

  void check(const mib::BgpPeer& peer, const mib::PeerSettings& settings) const override;
  void apply(const mib::BgpPeer& peer, const mib::PeerSettings& settings,
             std::vector<Undo>& undo) const override;

 private:
  std::string bgpd_;
  std::string bird_;
  std::shared_ptr<BgpMerger> merger_;
};

}  // namespace bfdx
