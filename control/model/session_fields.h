#pragma once

#include <map>

#include "control/base/section.h"
#include "control/model/session_request.h"
#include "dataplane/port/port_config.h"

namespace bfdx {

using Profiles = std::map<std::string, SessionOptions, std::less<>>;

/// What the names in a session's table refer to.
struct SessionScope {
  std::span<const PortConfig> ports;
  const Profiles& profiles;
};

/// Takes the keys that a profile may hold.
SessionOptions read_session_options(Section& section);
/// Takes the keys that say which session is meant.
SessionKey read_session_key(Section& section, std::span<const PortConfig> ports);
/// Reads a whole [[session]], with its profile worked in. Throws InputError.
SessionRequest read_session(Section& section, const SessionScope& scope);

/// The inverses of the above.
void write_session_options(const SessionOptions& options, Secrets secrets, Value& table);
void write_session_key(const SessionKey& key, std::span<const PortConfig> ports, Value& table);

}  // namespace bfdx
