#pragma once

#include <netinet/in.h>
// After the C library's header, which it would otherwise contradict.
#include <linux/xfrm.h>

#include "control/host/route.h"

namespace bfdx {

/// The kernel's IPsec policies for what the host sends.
class IpsecPolicies {
 public:
  /// Reads one datagram of a dump.
  void add(Bytes datagram);
  /// Whether the kernel would encrypt or block the flow.
  bool hold_back(const Flow& flow) const;

 private:
  struct Policy {
    xfrm_selector selector;
    std::uint32_t priority;
    bool bypass;
  };

  std::vector<Policy> policies_;
};

}  // namespace bfdx
