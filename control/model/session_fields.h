#pragma once

#include <map>

#include "control/model/key_fields.h"
#include "control/model/session_request.h"

namespace bfdx {

using Profiles = std::map<std::string, SessionOptions, std::less<>>;

/// What the names in a session's table refer to.
struct SessionScope {
  std::span<const PortConfig> ports;
  const Profiles& profiles;
};

/// Takes the keys that a profile may hold.
SessionOptions read_session_options(Section& section);
/// Reads a whole [[session]], with its profile worked in. Throws InputError.
SessionRequest read_session(Section& section, const SessionScope& scope);

void write_session_options(const SessionOptions& options, Secrets secrets, Value& table);

/// Throws InputError for a setting that the type cannot take. A profile may serve every type, so call it only
/// with what the table itself says.
void check_own_options(const Section& section, SessionType type, const SessionOptions& own);
/// Throws InputError if `name` is not among the profiles.
SessionOptions with_profile(const Section& section, SessionOptions own,
                            const std::optional<std::string>& name, const Profiles& profiles);

}  // namespace bfdx
