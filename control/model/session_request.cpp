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
  if (!traits_of(type).takes_echo) settings.echo_tx = settings.echo_rx = {};
  settings.min_ttl = traits_of(type).takes_min_ttl ? min_ttl.value_or(1) : SessionSettings{}.min_ttl;
  return settings;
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
  return resolved;
}

}  // namespace bfdx
