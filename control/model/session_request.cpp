#include "control/model/session_request.h"

namespace bfdx {
namespace {

/// A template, so that it can ask which members `settings` has.
void copy_given(const SessionOptions& options, auto& settings) {
#define BFDX_COPY(key, ...) \
  if constexpr (requires { settings.key; }) settings.key = options.key.value_or(settings.key);
  BFDX_SESSION_SETTINGS(BFDX_COPY)
#undef BFDX_COPY
}

}  // namespace

void SessionOptions::inherit(const SessionOptions& fallback) {
  for_each_setting([&](const auto& setting) {
    if (!(this->*setting.member)) this->*setting.member = fallback.*setting.member;
  });
}

SessionSettings SessionOptions::settings(SessionType type) const {
  SessionSettings settings;
  copy_given(*this, settings);
  const TypeTraits& traits = traits_of(type);
  if (!traits.takes_echo) settings.echo_tx = settings.echo_rx = {};
  settings.min_ttl = traits.takes_min_ttl ? min_ttl.value_or(1) : traits.ttl;
  settings.demand &= traits.takes_demand;
  settings.passive &= traits.takes_passive;
  settings.partner = traits.partner;
  if (traits.partner != Partner::Peer) settings.rx = settings.tx;
  if (traits.partner != Partner::Reflector) settings.remote_discr = 0;
  return settings;
}

std::optional<Misfit> misfit_of(const SessionOptions& options, SessionType type) {
  const TypeTraits& traits = traits_of(type);
  // Leaving it out would be less secure than was asked.
  if (!traits.takes_auth && options.auth && options.auth->type != AuthType::None)
    return Misfit{"auth", "an sbfd session cannot use auth"};
  if (traits.partner == Partner::Reflector && !options.remote_discr)
    return Misfit{"remote_discr", "an sbfd session needs remote_discr, the reflector's discriminator"};
  return std::nullopt;
}

SessionOptions with_defaults(const SessionOptions& options, SessionType type) {
  const SessionSettings settings = options.settings(type);
  SessionOptions resolved{.tx = settings.tx,
                          .rx = settings.rx,
                          .echo_tx = settings.echo_tx,
                          .echo_rx = settings.echo_rx,
                          .multiplier = settings.multiplier,
                          .min_ttl = settings.min_ttl,
                          .dscp = settings.dscp};
  resolved.inherit(options);
  if (traits_of(type).partner != Partner::Peer) resolved.rx.reset();
  if (traits_of(type).partner == Partner::Forwarder) resolved.min_ttl.reset();
  return resolved;
}

}  // namespace bfdx
