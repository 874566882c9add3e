#pragma once

#include <memory>
#include <string>

#include "dataplane/port/intake.h"

struct nft_ctx;

namespace bfdx {

/// Keeps the kernel's own copy of an interface's BFD frames from its IP stack, which would answer them with
/// ICMP, or forward an echo that we have looped already.
///
/// The rules are nftables tables that belong to this process: the kernel removes them however it ends, and
/// `nft flush ruleset` leaves them alone.
class KernelGuard {
 public:
  /// Throws std::runtime_error.
  explicit KernelGuard(const std::string& interface);

  /// Does the same for the interfaces that stand on it. Throws std::runtime_error.
  void hide(const Intake& intake);

 private:
  void run(const std::string& commands);

  std::string table_;
  Intake hidden_;
  std::unique_ptr<nft_ctx, void (*)(nft_ctx*)> context_;
};

}  // namespace bfdx
