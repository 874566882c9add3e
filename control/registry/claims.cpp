#include "control/registry/claims.h"

#include <algorithm>

namespace bfdx {
namespace {

/// Zero switches echo off, which is slower than any interval.
template <typename T>
void take_faster(std::optional<T>& ours, const std::optional<T>& theirs) {
  if (theirs && *theirs != T{} && (!ours || *ours == T{} || *theirs < *ours)) ours = theirs;
}

std::optional<bool> merged_shutdown(std::span<const Claim> claims) {
  for (const Claim& claim : claims) {
    if (is_operator(claim.owner.kind) && claim.options->shutdown) return claim.options->shutdown;
  }
  return std::ranges::all_of(claims, [](const Claim& claim) { return claim.options->shutdown == true; });
}

}  // namespace

std::shared_ptr<const SessionOptions> merge_options(std::span<const Claim> claims) {
  if (claims.size() == 1) return claims.front().options;
  SessionOptions merged;
  for (const Claim& claim : claims) {
    const SessionOptions& options = *claim.options;
    take_faster(merged.tx, options.tx);
    take_faster(merged.rx, options.rx);
    take_faster(merged.echo_tx, options.echo_tx);
    take_faster(merged.echo_rx, options.echo_rx);
    take_faster(merged.demand_poll, options.demand_poll);
    take_faster(merged.multiplier, options.multiplier);
    merged.inherit(options);
  }
  merged.shutdown = merged_shutdown(claims);
  return std::make_shared<const SessionOptions>(std::move(merged));
}

SessionKey merge_keys(std::span<const Claim> claims) {
  SessionKey key = claims.front().key;
  for (const Claim& claim : claims) {
    if (key.local.empty()) key.local = claim.key.local;
    if (key.port != kNoPort) continue;
    key.port = claim.key.port;
    key.vlan = claim.key.vlan;
  }
  return key;
}

}  // namespace bfdx
