#pragma once

#include "control/base/value.h"

namespace bfdx {

/// The error as "FILE:LINE: cause", with that line of the TOML text as it reads or as it should be.
/// It stays one line, and shows no value that could be a secret.
InputError located(const InputError& error, std::string_view file, std::string_view utf8);

}  // namespace bfdx
