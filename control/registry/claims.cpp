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

SessionOptions merge_among(std::span<const Claim> claims) {
  SessionOptions merged;
  for (const Claim& claim : claims) {
    const SessionOptions& options = *claim.options;
    for_each_setting([&]<typename Kind>(const Setting<Kind>& setting) {
      if constexpr (std::derived_from<Kind, kind::Timer>)
        take_faster(merged.*setting.member, options.*setting.member);
    });
    merged.inherit(options);
  }
  // The shortest detection time that any owner asks for, and no shorter: one owner's multiplier times
  // another's interval could be far too little for both.
  const Duration tx = merged.tx.value_or(SessionSettings{}.tx);
  merged.multiplier.reset();
  for (const Claim& claim : claims) {
    if (!claim.options->multiplier) continue;
    const Duration detection =
        (claim.options->tx ? Duration{*claim.options->tx} : tx) * *claim.options->multiplier;
    const auto multiplier = std::min<Duration::rep>((detection + tx - 1ns) / tx, UINT8_MAX);
    take_faster(merged.multiplier, std::optional{static_cast<std::uint8_t>(multiplier)});
  }
  return merged;
}

}  // namespace

std::shared_ptr<const SessionOptions> merge_options(std::span<const Claim> claims) {
  if (claims.size() == 1) return claims.front().options;
  const auto others =
      std::ranges::find_if_not(claims, [](const Claim& claim) { return is_operator(claim.owner.kind); });
  std::vector<Claim> asking{others, claims.end()};
  if (others != claims.begin()) {
    // Operators who leave a timer at its default have asked for that, so no routing daemon can slow it.
    SessionOptions operators = merge_among({claims.begin(), others});
    const SessionSettings defaults;
    operators.inherit({.tx = defaults.tx, .rx = defaults.rx, .multiplier = defaults.multiplier});
    asking.insert(asking.begin(), {.options = std::make_shared<const SessionOptions>(std::move(operators))});
  }
  SessionOptions merged = merge_among(asking);
  merged.shutdown = merged_shutdown(claims);
  return std::make_shared<const SessionOptions>(std::move(merged));
}

SessionKey merge_keys(std::span<const Claim> claims) {
  SessionKey key = claims.front().key;
  for (const Claim& claim : claims) {
    if (key.local.empty()) key.local = claim.key.local;
    if (!key.interface.empty() || claim.key.interface.empty()) continue;
    key.interface = claim.key.interface;
    key.naming = claim.key.naming;
    key.vlan = claim.key.vlan;
  }
  return key;
}

SessionKey key_to_join(const Registry& registry, const SessionEntry& session, Owner owner) {
  const Claim* own = session.claim_of(owner);
  const SessionKey key = own != nullptr ? own->key : merge_keys(session.claims);
  return registry.find(key) == &session ? key : session.key;
}

}  // namespace bfdx
