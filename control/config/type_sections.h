#pragma once

#include "control/model/session_fields.h"
#include "dataplane/protocol/reflector.h"

namespace bfdx {

/// [[lag]]: a micro-BFD session on each member of a bond.
struct LagOptions {
  InterfaceName bond;
  IpAddress peer;
  IpAddress local;  ///< Empty: the bond's address on the peer's subnet.
  std::shared_ptr<const SessionOptions> options;
};

/// [[unsolicited]]: peers that may start a session.
struct UnsolicitedOptions {
  InterfaceName interface;
  std::vector<IpPrefix> allow;
  std::size_t max_sessions = 100;
  std::shared_ptr<const SessionOptions> options;
};

/// The sections that make sessions, or answer them, with no [[session]].
struct TypeSections {
  std::vector<LagOptions> lags;
  Reflector reflector;
  std::vector<UnsolicitedOptions> unsolicited;
};

/// Takes its sections from the top level of the file.
TypeSections read_type_sections(Section& file, const Profiles& profiles);
/// Adds them, resolved, to a file.
void describe_type_sections(const TypeSections& sections, Secrets secrets, Value& file);

}  // namespace bfdx
