#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "control/model/session_key.h"
#include "control/model/settings_list.h"
#include "dataplane/protocol/settings.h"

namespace bfdx {

/// What one owner or profile says about a session. An absent value is left to others, or to the default.
struct SessionOptions {
#define BFDX_MEMBER(key, help, ...) std::optional<__VA_ARGS__::Type> key;
  BFDX_SESSION_SETTINGS(BFDX_MEMBER)
#undef BFDX_MEMBER
  bool added = false;  ///< By the API's `add`, which asks for a whole session, as the config does.

  /// Takes from `fallback` each value that is absent here.
  void inherit(const SessionOptions& fallback);
  /// With defaults for what is absent. What the type does not take is left out.
  SessionSettings settings(SessionType type) const;
  bool operator==(const SessionOptions&) const = default;
};

template <typename Kind>
struct Setting {
  std::string_view key;
  std::string_view help;
  std::optional<typename Kind::Type> SessionOptions::* member;
};

void for_each_setting(auto visit) {
#define BFDX_VISIT(key, help, ...) visit(Setting<__VA_ARGS__>{#key, help, &SessionOptions::key});
  BFDX_SESSION_SETTINGS(BFDX_VISIT)
#undef BFDX_VISIT
}

/// Why a session of that type cannot run with the options.
struct Misfit {
  std::string_view key;
  std::string_view cause;
};
std::optional<Misfit> misfit_of(const SessionOptions& options, SessionType type);

/// With the timers, TTL and DSCP that a session would run with, for showing to people.
SessionOptions with_defaults(const SessionOptions& options, SessionType type);

struct SessionRequest {
  SessionKey key;
  /// Never null. Sessions with equal options may share them.
  std::shared_ptr<const SessionOptions> options;
  bool amends_config = false;  ///< It only adjusts a session of the config file, and ends with that.
  std::uint16_t shown_as = 0;  ///< If not zero, an OwnerSet that is shown in place of its owner.
};

}  // namespace bfdx
