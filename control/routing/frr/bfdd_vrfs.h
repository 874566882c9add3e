#pragma once

#include "control/routing/frr/bfdd_peers.h"
#include "control/routing/frr/vty_client.h"

namespace bfdx::bfdd {

/// Asks bfdd's vty socket which VRF a peer is in, since its data plane socket does not say.
class VrfLookup {
 public:
  VrfLookup(Loop& loop, std::string path, Peers& peers);
  ~VrfLookup();
  VrfLookup(const VrfLookup&) = delete;
  VrfLookup& operator=(const VrfLookup&) = delete;

 private:
  void ask();
  void answer(const VtyReply& reply);

  Peers& peers_;
  VtyClient bfdd_;
  std::vector<Lid> asked_;
  std::vector<Lid> waiting_;
  std::unique_ptr<Timer> timer_;
};

}  // namespace bfdx::bfdd
