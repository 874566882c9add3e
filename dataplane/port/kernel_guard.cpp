#include "dataplane/port/kernel_guard.h"

#include <fmt/core.h>
#include <net/if.h>
#include <nftables/libnftables.h>
#include <unistd.h>

#include <stdexcept>

#include "dataplane/protocol/frame.h"

namespace bfdx {

KernelGuard::KernelGuard(const std::string& interface)
    : context_{nft_ctx_new(NFT_CTX_DEFAULT), nft_ctx_free} {
  // Packet sockets are served before the ingress hook. Multihop may be in transit, so it is dropped only once
  // routing has found it to be ours, on the interface or one of its VLANs.
  const std::string vlans = interface.size() + 2 < IFNAMSIZ ? interface + ".*" : interface;
  const std::string rules = fmt::format(
      R"(
    table netdev {table} {{
      flags owner
      chain ingress {{
        type filter hook ingress device "{interface}" priority -500
        meta pkttype != other udp dport {single_hop}-{echo} drop
      }}
    }}
    table inet {table} {{
      flags owner
      chain input {{
        type filter hook input priority -500
        udp dport {multihop} iifname "{interface}" drop
        udp dport {multihop} iifname "{vlans}" drop
      }}
    }})",
      fmt::arg("table", fmt::format("bfdx_{}_{}", getpid(), if_nametoindex(interface.c_str()))),
      fmt::arg("interface", interface), fmt::arg("vlans", vlans), fmt::arg("single_hop", kSingleHopPort),
      fmt::arg("echo", kEchoPort), fmt::arg("multihop", kMultihopPort));
  nft_ctx_buffer_output(context_.get());
  nft_ctx_buffer_error(context_.get());
  if (nft_run_cmd_from_buffer(context_.get(), rules.c_str()) == 0) return;
  const std::string error = nft_ctx_get_error_buffer(context_.get());
  throw std::runtime_error{
      fmt::format("cannot add the nftables rules that hide BFD from the kernel; use Linux 5.13 "
                  "or later with nf_tables ({})",
                  error.substr(0, error.find('\n')))};
}

}  // namespace bfdx
