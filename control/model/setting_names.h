#pragma once

#include "control/model/setting_kinds.h"

namespace bfdx {

/// Some of the settings, each by its bit. Only their keys are ever stored.
using SettingSet = std::uint32_t;

/// Zero if no setting has that key.
SettingSet setting_bit(std::string_view key);

namespace kind {

struct SettingNames : Kind<SettingSet, Spelling::List> {
  static std::optional<Type> read(Section& section, std::string_view key);
  static Value write(Type settings, Secrets secrets);
};

}  // namespace kind
}  // namespace bfdx
