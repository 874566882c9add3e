#include "control/registry/claims.h"

#include <algorithm>

namespace bfdx {
namespace {

/// Zero switches echo off, which is slower than any interval.
template <typename T>
void take_faster(std::optional<T>& ours, const std::optional<T>& theirs) {
  if (theirs && *theirs != T{} && (!ours || *ours == T{} || *theirs < *ours)) ours = theirs;
}

bool merged_shutdown(std::span<const Claim> claims) {
  bool asked = false;
  bool wanted_running = false;
  for (const Claim& claim : claims) {
    const std::optional<bool>& shutdown = claim.options->shutdown;
    if (is_operator(claim.owner.kind) && shutdown) return *shutdown;
    if (!is_amendment(claim)) (shutdown == true ? asked : wanted_running) = true;
  }
  return asked && !wanted_running;
}

SessionOptions merge_among(std::span<const Claim> claims) {
  SessionOptions merged;
  for (const Claim& claim : claims) {
    const SessionOptions& options = *claim.options;
    for_each_setting([&]<typename Kind>(const Setting<Kind>& setting) {
      if constexpr (std::derived_from<Kind, kind::Timer>)
        take_faster(merged.*setting.member, options.*setting.member);
    });
    merged.pdu_size = std::max(merged.pdu_size, options.pdu_size);  // RFC 9764 4.2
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

SessionOptions merge_owners(std::span<const Claim> claims) {
  const auto others =
      std::ranges::find_if_not(claims, [](const Claim& claim) { return is_operator(claim.owner.kind); });
  std::vector<Claim> asking{others, claims.end()};
  if (others != claims.begin()) {
    SessionOptions operators = merge_among({claims.begin(), others});
    if (!std::all_of(claims.begin(), others, is_amendment)) {
      // Who declares a session and leaves a timer out has asked for its default: no daemon can slow that.
      const SessionSettings defaults;
      operators.inherit({.tx = defaults.tx, .rx = defaults.rx, .multiplier = defaults.multiplier});
    }
    asking.insert(asking.begin(), {.options = std::make_shared<const SessionOptions>(std::move(operators))});
  }
  return merge_among(asking);
}

/// Another tx would otherwise move the multiplier, so as to keep the other owners' detection time.
void keep_unnamed_multiplier(std::span<const Claim> claims, SessionOptions& merged) {
  std::vector<Claim> owners;
  for (const Claim& claim : claims) {
    if (!is_amendment(claim)) {
      owners.push_back(claim);
    } else if (claim.options->multiplier) {
      return;
    }
  }
  if (owners.size() != claims.size()) merged.multiplier = merge_owners(owners).multiplier;
}

/// A later operator wins, since the API comes after the config.
void apply_overrides(std::span<const Claim> claims, SessionOptions& merged) {
  merged.overrides.reset();
  for (const Claim& claim : claims) {
    const SessionOptions& options = *claim.options;
    if (!is_operator(claim.owner.kind) || !options.overrides) continue;
    for_each_setting([&](const auto& setting) {
      const SettingSet bit = *options.overrides & setting_bit(setting.key);
      if (bit == 0 || !(options.*setting.member)) return;
      merged.*setting.member = options.*setting.member;
      merged.overrides = merged.overrides.value_or(0) | bit;
    });
  }
}

}  // namespace

std::shared_ptr<const SessionOptions> merge_options(std::span<const Claim> claims) {
  if (claims.size() == 1) return claims.front().options;
  SessionOptions merged = merge_owners(claims);
  merged.shutdown = merged_shutdown(claims);
  keep_unnamed_multiplier(claims, merged);
  apply_overrides(claims, merged);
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
