#pragma once

#include <linux/netlink.h>
#include <nftables/libnftables.h>
#include <sys/socket.h>

#include <memory>
#include <stdexcept>

#include "dataplane/os/file_descriptor.h"

namespace bfdx {

/// With its output and its errors buffered. Throws std::runtime_error where the library would end the
/// process.
inline std::unique_ptr<nft_ctx, void (*)(nft_ctx*)> open_nftables() {
  if (!FileDescriptor{socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_NETFILTER)})
    throw std::runtime_error{"the kernel has no nftables"};
  std::unique_ptr<nft_ctx, void (*)(nft_ctx*)> context{nft_ctx_new(NFT_CTX_DEFAULT), nft_ctx_free};
  nft_ctx_buffer_output(context.get());
  nft_ctx_buffer_error(context.get());
  return context;
}

}  // namespace bfdx
