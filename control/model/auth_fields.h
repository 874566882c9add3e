#pragma once

#include "control/model/setting_kinds.h"

namespace bfdx {

/// Reads an `auth` table. No message quotes a key.
Keyring read_auth(Section& section);
Value write_auth(const Keyring& keys, Secrets secrets);

}  // namespace bfdx
